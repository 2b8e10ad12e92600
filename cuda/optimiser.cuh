// One step of an anchored model's optimiser. Matrices are blocks x size x size, weights blocks x rank x size.
#pragma once

#include "kernel/arithmetic.hpp"
#include "thread.cuh"

namespace infimum::kernels {

// An item is an entry of a block's kernel matrix.
struct KernelMatrices {
  static constexpr const char* kName = "kernel_matrices";
  Index count;
  Index size;
  Index dimension;
  const double* scales;
  const int* mirrors;  // blocks x axes
  const double* anchors;
  double* matrices;

  INFIMUM_SHARED void operator()(Index item) const {
    const Index block = item / (size * size);
    const double* first = anchors + item / size * dimension;
    const double* second = anchors + (block * size + item % size) * dimension;
    double product = 1;
    double slope = 0;
    for (Index l = 0; l < dimension; ++l)
      product *=
          kernel::kernel_factor(scales[l], mirrors[block * dimension + l], first[l], second[l], &slope);
    matrices[item] = product;
  }
};

// One column of the Cholesky factors, from the columns before it. An item is a row. Each works out the pivot
// for itself, so that none waits for another.
struct CholeskyColumn {
  static constexpr const char* kName = "cholesky_column";
  Index count;
  Index size;
  Index column;
  double ridge;
  const double* matrices;
  double* factors;

  INFIMUM_SHARED void operator()(Index item) const {
    if (item % size < column) return;
    const Index start = item / size * size * size;
    const double* other = factors + start + column * size;
    double* row = factors + item * size;
    double pivot = matrices[start + column * (size + 1)] +
                   kernel::ridge_of(matrices + start, static_cast<int>(size), ridge);
    double rest = matrices[item * size + column];
    for (Index k = 0; k < column; ++k) {
      pivot -= other[k] * other[k];
      rest -= row[k] * other[k];
    }
    row[column] = item % size == column ? sqrt(pivot) : rest / sqrt(pivot);
  }
};

// An item is a column of the inverse of a lower triangular factor.
struct InvertFactors {
  static constexpr const char* kName = "invert_factors";
  Index count;
  Index size;
  const double* factors;
  double* inverses;

  INFIMUM_SHARED void operator()(Index item) const {
    const Index column = item % size;
    const double* factor = factors + item / size * size * size;
    double* out = inverses + item / size * size * size + column;
    for (Index j = column; j < size; ++j) {
      double rest = j == column ? 1 : 0;
      for (Index k = column; k < j; ++k) rest -= factor[j * size + k] * out[k * size];
      out[j * size] = rest / factor[j * size + j];
    }
  }
};

// out = in times the block's matrix or its transpose, or out += that. An item is a weight.
struct BlockProduct {
  static constexpr const char* kName = "block_product";
  Index count;
  Index size;
  Index rank;
  const double* in;
  const double* matrices;
  double* out;
  bool transposed;
  bool add;

  INFIMUM_SHARED void operator()(Index item) const {
    const double* row = in + item / size * size;
    const double* matrix = matrices + item / (rank * size) * size * size;
    const Index j = item % size;
    double sum = add ? out[item] : 0;
    for (Index k = 0; k < size; ++k) sum += row[k] * matrix[transposed ? j * size + k : k * size + j];
    out[item] = sum;
  }
};

// An item is an entry of a block's C K C', given half = C K.
struct RootGrams {
  static constexpr const char* kName = "root_grams";
  Index count;
  Index size;
  Index rank;
  const double* half;
  const double* weights;
  double* grams;
  double* squares;

  INFIMUM_SHARED void operator()(Index item) const {
    const double* left = half + item / rank * size;
    const double* right = weights + (item / (rank * rank) * rank + item % rank) * size;
    double sum = 0;
    for (Index k = 0; k < size; ++k) sum += left[k] * right[k];
    grams[item] = sum;
    squares[item] = sum * sum;
  }
};

// Scales the derivative in one weight, and adds that of the penalty. `square` sums RootGrams' squares.
struct PenalisedGradient {
  static constexpr const char* kName = "penalised_gradient";
  Index count;
  Index size;
  Index rank;
  double factor;
  double penalty;
  const double* half;
  const double* grams;
  const double* square;
  double* gradient;

  INFIMUM_SHARED void operator()(Index item) const {
    gradient[item] *= factor;
    if (!(penalty > 0)) return;
    const double* column = half + item / (rank * size) * rank * size + item % size;
    double slope = 0;
    for (Index j = 0; j < rank; ++j) slope += grams[item / size * rank + j] * column[j * size];
    gradient[item] += kernel::penalty_factor(penalty, *square) * slope;
  }
};

// Turns one entry of a gradient into the step to add.
struct OptimiserStep {
  static constexpr const char* kName = "optimiser_step";
  Index count;
  kernel::StepRule rule;
  double factor;
  double* gradient;
  double* moments;  // the means, then the mean squares

  INFIMUM_SHARED void operator()(Index item) const {
    gradient[item] =
        kernel::optimiser_step(rule, factor * gradient[item], moments + item, moments + count + item);
  }
};

struct MoveAnchors {
  static constexpr const char* kName = "move_anchors";
  Index count;
  const double* steps;
  double* anchors;
  bool periodic;

  INFIMUM_SHARED void operator()(Index item) const {
    anchors[item] = kernel::moved_anchor(periodic, anchors[item], steps[item]);
  }
};

}  // namespace infimum::kernels
