// Splitting on the expression graph.
#pragma once

#include "infimum/formula.hpp"
#include "infimum/minimize.hpp"

namespace infimum {

// Proves that the formula is defined on the box, and then searches it.
Result minimize_formula(const Formula& formula, const Box& box, const Settings& settings);

}  // namespace infimum
