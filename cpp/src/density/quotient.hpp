// Trusted: turns any vector into a bound. The eigensolvers only propose the vector.
#pragma once

#include <vector>

#include "density/matrix.hpp"

namespace infimum::density {

struct Quotient {
  double scaled;  // v' A v / v' v for the assembled matrix, in floating point
  double bound;   // at least the exact mean of f under the density that v defines; infinite for a useless v
};

// `vector` belongs to a leading block of the matrix that was assembled from `terms`.
Quotient rayleigh_quotient(const Terms& terms, const SlicedMatrix& matrix, const std::vector<double>& vector);

}  // namespace infimum::density
