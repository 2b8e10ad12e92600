#include "series/outer_product.hpp"

#include "core/simd.hpp"

namespace infimum::INFIMUM_ISA {
namespace {

using Size = std::size_t;

// A vector that passes the end of a row is overwritten by the next row.
void sum_rows(ChosenRows rows, const double* weights, const std::uint32_t* starts, Size groups, double* out) {
  for (Size g = 0; g < groups; ++g, out += rows.length) {
    for (Size k = 0; k < rows.length; k += kLanes) {
      Doubles sum{};
      for (Size i = starts[g]; i < starts[g + 1]; ++i)
        sum += weights[i] * load<Doubles>(rows.table + rows.choices[i] * rows.length + k);
      store(out + k, sum);
    }
  }
}

// Rows k to k + Rows of the result, at one vector of columns. `right` and `out` start at those columns.
template <class Vector, Size Rows>
[[gnu::always_inline]] inline void outer_tile(ChosenRows rows, Size k, Size terms, const double* right,
                                              Size columns, bool add, double* out) {
  Vector sums[Rows];
  for (Size r = 0; r < Rows; ++r) sums[r] = add ? load<Vector>(out + (k + r) * columns) : Vector{};
  for (Size i = 0; i < terms; ++i) {
    const double* left = rows.table + rows.choices[i] * rows.length + k;
    for (Size r = 0; r < Rows; ++r) sums[r] += left[r] * load<Vector>(right + i * columns);
  }
  for (Size r = 0; r < Rows; ++r) store(out + (k + r) * columns, sums[r]);
}

template <class Vector>
[[gnu::always_inline]] inline void outer_columns(ChosenRows rows, Size terms, const double* right,
                                                 Size columns, bool add, double* out) {
  Size k = 0;
  for (; k + 4 <= rows.length; k += 4) outer_tile<Vector, 4>(rows, k, terms, right, columns, add, out);
  if (k + 3 == rows.length) outer_tile<Vector, 3>(rows, k, terms, right, columns, add, out);
  if (k + 2 == rows.length) outer_tile<Vector, 2>(rows, k, terms, right, columns, add, out);
  if (k + 1 == rows.length) outer_tile<Vector, 1>(rows, k, terms, right, columns, add, out);
}

void sum_outer(ChosenRows rows, Size terms, const double* right, Size columns, bool add, double* out) {
  Size j = 0;
  for (; j + kLanes <= columns; j += kLanes)
    outer_columns<Doubles>(rows, terms, right + j, columns, add, out + j);
  if (j > 0 && j < columns && !add) {
    j = columns - kLanes;  // overlaps the vector before
    outer_columns<Doubles>(rows, terms, right + j, columns, false, out + j);
    return;
  }
  for (; j < columns; ++j) outer_columns<double>(rows, terms, right + j, columns, add, out + j);
}

}  // namespace

const OuterKernels outer_kernels_table{&sum_rows, &sum_outer};

}  // namespace infimum::INFIMUM_ISA
