// The eigensolver for small orders.
#pragma once

#include "density/lanczos.hpp"

namespace infimum::density {

// Above this order the Lanczos method is faster.
constexpr int kMaxDenseOrder = 20;

// The least eigenvector of the leading block, unless all its eigenvalues exceed the cutoff.
Proposal dense_eigenvector(const SlicedMatrix& matrix, int order, double cutoff);

}  // namespace infimum::density
