// The matrix of multiplication by a polynomial, in an orthonormal product basis.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/monitor.hpp"
#include "density/index_set.hpp"
#include "density/orthogonal.hpp"
#include "density/sliced.hpp"
#include "density/terms.hpp"

namespace infimum::density {

struct SlicedMatrix {
  static constexpr double kBytesPerEntry = sizeof(int) + sizeof(double);

  std::vector<long long> starts{0};
  std::vector<int> columns;
  std::vector<double> values;
  // Each entry of a product is exact for a matrix whose terms are each off by a factor within
  // 1 +- gamma(roundings).
  double roundings = 0;

  SlicedView view() const { return {starts.data(), columns.data(), values.data()}; }
  // The number of rows, rounded up to whole slices: the length of the vectors below.
  std::size_t padded_order() const { return (starts.size() - 1) * kSlice; }
  // The product of the leading block of this order with x, which is zero beyond it. So is the result.
  void multiply(int order, const double* x, double* result) const;

  // Calls visit(column, value) for the non-zero entries of a row of the leading block.
  template <class Visit>
  void visit_row(int row, int order, const Visit& visit) const {
    for (long long entry = starts[row / kSlice] + row % kSlice; entry < starts[row / kSlice + 1];
         entry += kSlice) {
      if (columns[entry] < order && values[entry] != 0) visit(columns[entry], values[entry]);
    }
  }
};

// A family's table for each axis.
using AxisTables = std::vector<const ProductTable*>;

// <f p_b, p_g> for the basis rows b and g of total degree at most `degree`, where f is the scaled sum of
// `terms` without its constant. `width` is the expected number of entries per row. None if stopped.
std::optional<SlicedMatrix> assemble(const Terms& terms, const AxisTables& tables, const IndexSet& basis,
                                     int degree, double width, Monitor& monitor);

// Estimates the entries per row from a few random rows, without building the basis.
double estimate_width(const Terms& terms, const AxisTables& tables, int degree);

}  // namespace infimum::density
