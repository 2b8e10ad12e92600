#include "density/envelope.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

namespace infimum::density {
namespace {

// Several partial sums, so that the additions overlap.
double dot(const double* a, const double* b, int size) {
  constexpr int kLanes = 8;
  double sums[kLanes] = {};
  for (; size >= kLanes; size -= kLanes, a += kLanes, b += kLanes) {
    for (int i = 0; i < kLanes; ++i) sums[i] += a[i] * b[i];
  }
  return std::inner_product(a, a + size, b, std::reduce(sums, sums + kLanes));
}

}  // namespace

Envelope::Envelope(const SlicedMatrix& matrix, const IndexSet& basis, int order)
    : matrix_(matrix), order_(order), rows_(order), positions_(order), starts_(order + 1), scratch_(order) {
  arrange(basis, 0);
  if (basis.dimension() == 1) return;
  const double first = entries();
  arrange(basis, 1);
  if (first < entries()) arrange(basis, 0);
}

void Envelope::arrange(const IndexSet& basis, int major_axis) {
  std::iota(rows_.begin(), rows_.end(), 0);
  std::ranges::sort(rows_, {}, [&](int row) {
    std::array<int, 2> index{};
    basis.scatter(row, index.data());
    return std::pair(index[major_axis], row);
  });
  for (int i = 0; i < order_; ++i) positions_[rows_[i]] = i;
  for (int i = 0; i < order_; ++i) {
    int first = i;
    matrix_.visit_row(rows_[i], order_,
                      [&](int column, double) { first = std::min(first, positions_[column]); });
    starts_[i + 1] = starts_[i] + (i - first + 1);
  }
}

double Envelope::work() const {
  double total = 0;
  for (int i = 0; i < order_; ++i) total += 0.5 * width(i) * width(i);
  return total;
}

bool Envelope::factorise(double shift, Monitor& monitor) {
  factor_.resize(starts_.back());
  for (int i = 0; i < order_; ++i) {
    if (i % 16 == 0 && monitor.stopped()) return false;
    double* diagonal = &factor_[starts_[i + 1] - 1];  // column j is at diagonal[j - i]
    std::fill(diagonal - width(i), diagonal + 1, 0.0);
    matrix_.visit_row(rows_[i], order_, [&](int column, double value) {
      if (positions_[column] <= i) diagonal[positions_[column] - i] = value;
    });
    for (int j = i - width(i); j < i; ++j) {
      const double* other = &factor_[starts_[j + 1] - 1];
      double* entry = diagonal + (j - i);
      const int shared = std::min(width(j), j - (i - width(i)));
      *entry = (*entry - dot(entry - shared, other - shared, shared)) * *other;
    }
    const double pivot = *diagonal - shift - dot(diagonal - width(i), diagonal - width(i), width(i));
    if (!(pivot > 0)) return false;
    *diagonal = 1 / std::sqrt(pivot);
  }
  return true;
}

void Envelope::solve(const double* x, double* result) {
  for (int i = 0; i < order_; ++i) {
    const double* row = &factor_[starts_[i]];
    scratch_[i] = (x[rows_[i]] - dot(row, &scratch_[i - width(i)], width(i))) * row[width(i)];
  }
  for (int i = order_ - 1; i >= 0; --i) {
    const double* row = &factor_[starts_[i]];
    const int size = width(i);
    const double value = result[rows_[i]] = scratch_[i] * row[size];
    double* earlier = &scratch_[i - size];
    for (int j = 0; j < size; ++j) earlier[j] -= value * row[j];
  }
}

}  // namespace infimum::density
