// One Lanczos step in three kernels, with a sum after each of the first two. An item is a row.
#pragma once

#include "density/sliced.hpp"
#include "thread.cuh"

namespace infimum::kernels {

// w = A v - beta u, written over u, and the terms of w . v.
struct SparseProduct {
  static constexpr const char* kName = "sparse_product";
  Index count;
  density::SlicedView matrix;
  const double* beta_squared;
  const double* current;
  double* previous;
  double* terms;

  INFIMUM_SHARED void operator()(Index row) const {
    double product = 0;
    density::multiply_rows<1>(matrix, static_cast<int>(row), current, &product);
    previous[row] = product - sqrt(*beta_squared) * previous[row];
    terms[row] = previous[row] * current[row];
  }
};

// w -= alpha v, and the terms of w . w. Also adds weight * v to the combination.
struct Orthogonalise {
  static constexpr const char* kName = "orthogonalise";
  Index count;
  double weight;
  const double* alpha;
  const double* current;
  double* next;
  double* combination;
  double* terms;

  INFIMUM_SHARED void operator()(Index row) const {
    combination[row] += weight * current[row];
    next[row] -= *alpha * current[row];
    terms[row] = next[row] * next[row];
  }
};

// w /= beta.
struct Normalise {
  static constexpr const char* kName = "normalise";
  Index count;
  const double* beta_squared;
  double* next;

  INFIMUM_SHARED void operator()(Index row) const { next[row] *= density::normaliser(sqrt(*beta_squared)); }
};

}  // namespace infimum::kernels
