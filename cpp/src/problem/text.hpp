// Names, numbers and formulas as text that reads back exactly.
#pragma once

#include <string>

#include "expression/exact.hpp"
#include "infimum/problem.hpp"

namespace infimum {

// The name that the problem gives the variable, or else x1, x2, ...
std::string variable_name(const Problem& problem, int axis);

const char* relation_text(const Constraint& constraint);

// The shortest decimal that rounds to the finite number, such as 2.0, 0.001 or 1e-05.
std::string number_text(double value);

// Text that parses to the same nodes, if they are in normal form.
std::string formula_text(const graph::ExactGraph& formula, const std::vector<std::string>& variables);

}  // namespace infimum
