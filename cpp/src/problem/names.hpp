#pragma once

#include <string>

#include "infimum/problem.hpp"

namespace infimum {

// The name that the problem gives the variable, or else x1, x2, ...
std::string variable_name(const Problem& problem, int axis);

}  // namespace infimum
