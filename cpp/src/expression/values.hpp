// The operations in plain floating point. No bound relies on these.
#pragma once

#include <utility>

#include "expression/operations.hpp"

namespace infimum::graph {

// The result on the operands a and b; NaN where it is undefined.
double compute(const Node& node, double a, double b);

// The derivatives in the two operands, given the result v. A kink takes the mean of its two sides.
std::pair<double, double> slopes(const Node& node, double a, double b, double v);

}  // namespace infimum::graph
