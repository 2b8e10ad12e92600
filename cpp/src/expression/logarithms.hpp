// Logarithms of products, such as a log-likelihood, in a form that does not underflow.
#pragma once

#include <optional>

#include "infimum/formula.hpp"

namespace infimum::graph {

// Takes exponentials and real powers out of each logarithm: log(r exp(u) a^b) = log r + u + b log a. The
// function and its domain stay the same, and so does the order of the kinks. Empty if there is nothing to do.
std::optional<Formula> expand_logarithms(const Formula& formula);

// Whether the formula holds logarithms of sums of exponentials of affine functions, and grows with them all
// at the middle of the box. No bound relies on this.
bool has_convex_log_sums(const Formula& formula, const Box& box);

}  // namespace infimum::graph
