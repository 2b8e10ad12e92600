// Bounds a formula on each region from its expression graph.
#pragma once

#include "infimum/formula.hpp"
#include "search/bounder.hpp"

namespace infimum {

// Bounders for a formula that is known to be defined on the box. With `keep_ties`, no step loses a minimiser.
BounderFactory make_formula_bounder(const Formula& formula, const Box& box, bool keep_ties);

}  // namespace infimum
