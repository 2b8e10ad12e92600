// The inner loops of a plain expansion. Each output is one sum of products, in some order.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/dispatch.hpp"

namespace infimum {

// The kernels may read and write this many numbers past the end of an array.
inline constexpr std::size_t kOuterPadding = 8;

// Rows of `length` numbers, of which term i uses row choices[i].
struct ChosenRows {
  const double* table;
  std::size_t length;
  const std::uint32_t* choices;
};

struct OuterKernels {
  // Row g of `out` is the sum of weights[i] times term i's row, for starts[g] <= i < starts[g + 1].
  void (*sum_rows)(ChosenRows rows, const double* weights, const std::uint32_t* starts, std::size_t groups,
                   double* out);
  // out(k, j) = sum over i < terms of (term i's row)(k) right(i, j), plus its old value if `add`.
  void (*sum_outer)(ChosenRows rows, std::size_t terms, const double* right, std::size_t columns, bool add,
                    double* out);
};

INFIMUM_KERNELS(OuterKernels, outer_kernels)

}  // namespace infimum
