// Rewrites a residual as (phi_0 + sum_j a_j phi_j) / q, where the a_j are parameters that neither q nor any
// phi depends on. A checker does the same, so these rules belong to the format of certificates.
#pragma once

#include <span>

#include "fit/sheet.hpp"

namespace infimum::fitting {

// As many parameters as is easy to find in which all residuals are jointly affine, in ascending order.
std::vector<int> linear_parameters(std::span<const Sheet> sheets, int dimension);

struct Quotient {
  int numerator;
  int denominator;  // -1 for one
};

// If the residual is alpha + beta p / q, where alpha and beta are data and q is affine in the parameters,
// then (alpha q + beta p) / q. Else the residual itself.
Quotient clear_denominator(Sheet& sheet);

// The positions of phi_0, phi_1, ... for the node `root`; -1 for zero. Below them, quotients and powers are
// replaced by products, squares, reciprocals, logarithms and exponentials.
std::vector<int> separate_terms(Sheet& sheet, int root, std::span<const int> linear);

}  // namespace infimum::fitting
