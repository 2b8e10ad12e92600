#include "density/index_set.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

#include "core/random.hpp"

namespace infimum::density {

double IndexSet::count(int dimension, int degree) {
  const double larger = std::max(dimension, degree);
  double result = 1;
  for (int i = 1; i <= std::min(dimension, degree); ++i) result = result * (larger + i) / i;
  return std::round(result);
}

std::uint64_t IndexSet::axis_key(int axis) { return Random(0, axis).bits() | 1U; }

IndexSet::IndexSet(int dimension, int degree) : dimension_(dimension) {
  const auto rows = static_cast<std::size_t>(count(dimension, degree));
  rows_.reserve(rows);
  keys_.reserve(rows);
  rows_.push_back({0, dimension, 0, 0});
  keys_.push_back(0);
  sizes_.push_back(1);
  std::vector<int> parents{0};  // the rows that leave an earlier axis free
  for (int total = 1; total <= degree; ++total) {
    for (std::size_t p = 0, end = parents.size(); p < end; ++p) {
      const int parent = parents[p];
      const int added = total - rows_[parent].total;
      for (int axis = 0; axis < rows_[parent].axis; ++axis) {
        if (axis > 0 && total < degree) parents.push_back(static_cast<int>(rows_.size()));
        rows_.push_back({parent, axis, added, total});
        keys_.push_back(keys_[parent] + axis_key(axis) * static_cast<std::uint64_t>(added));
      }
    }
    sizes_.push_back(static_cast<int>(rows_.size()));
  }
  build_lookup();
}

void IndexSet::build_lookup() {
  slots_.assign(std::bit_ceil(2 * rows_.size()), -1);
  shift_ = 64 - std::countr_zero(slots_.size());
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    std::size_t slot = keys_[row] >> shift_;
    for (; slots_[slot] >= 0; slot = (slot + 1) & (slots_.size() - 1)) {
      if (keys_[slots_[slot]] == keys_[row]) throw std::logic_error("two basis polynomials share a key");
    }
    slots_[slot] = static_cast<int>(row);
  }
}

void IndexSet::scatter(int row, int* index) const {
  for (; row != 0; row = rows_[row].parent) index[rows_[row].axis] = rows_[row].degree;
}

}  // namespace infimum::density
