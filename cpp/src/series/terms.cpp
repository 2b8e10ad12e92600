#include "series/terms.hpp"

#include <algorithm>
#include <string>

#include "infimum/series.hpp"

namespace infimum {

void require_finite(const std::vector<double>& values, std::size_t count, const char* what) {
  if (values.size() != count) {
    throw InputError(std::string(what) + ": expected " + std::to_string(count) + " numbers, got " +
                     std::to_string(values.size()));
  }
  const auto bad = std::ranges::find_if_not(values, [](double value) { return std::isfinite(value); });
  if (bad != values.end()) {
    throw InputError(std::string(what) + "[" + std::to_string(bad - values.begin()) + "] is not finite");
  }
}

void require_indices(const std::vector<int>& indices, int dimension, std::size_t terms, int least) {
  if (indices.size() != terms * dimension) {
    throw InputError("indices: expected " + std::to_string(terms) + " rows of " + std::to_string(dimension) +
                     " integers, got " + std::to_string(indices.size()) + " integers");
  }
  const auto bad =
      std::ranges::find_if(indices, [&](int index) { return index < least || index > kMaxDegree; });
  if (bad != indices.end()) {
    throw InputError("indices[" + std::to_string((bad - indices.begin()) / dimension) + "] holds " +
                     std::to_string(*bad) + ", which is not from " + std::to_string(least) + " to " +
                     std::to_string(kMaxDegree));
  }
}

Columns index_columns(const std::vector<int>& table, int dimension, FactorKind kind) {
  const std::size_t d = dimension;
  Columns columns{std::vector<Factors>(d), std::vector<std::uint32_t>(table.size())};
  std::vector<int> least(d, 0);
  std::vector<int> most(d, 0);
  for (std::size_t row = 0; row < table.size(); row += d) {
    for (std::size_t axis = 0; axis < d; ++axis) {
      least[axis] = std::min(least[axis], table[row + axis]);
      most[axis] = std::max(most[axis], table[row + axis]);
    }
  }
  double span = 0;
  for (std::size_t axis = 0; axis < d; ++axis) span += most[axis] - least[axis];
  if (span > 64.0 * kMaxDegree) throw InputError("the degrees of all variables add up to more than 2^26");
  // One table of positions per axis, side by side; origins[axis] is where its key 0 lies.
  std::vector<std::ptrdiff_t> origins(d);
  std::vector<std::uint32_t> positions;
  for (std::size_t axis = 0; axis < d; ++axis) {
    origins[axis] = static_cast<std::ptrdiff_t>(positions.size()) - least[axis];
    positions.resize(origins[axis] + most[axis] + 1);
    positions[origins[axis]] = 1;  // the constant factor, so that no axis is empty
  }
  for (std::size_t row = 0; row < table.size(); row += d) {
    for (std::size_t axis = 0; axis < d; ++axis) positions[origins[axis] + table[row + axis]] = 1;
  }
  for (std::size_t axis = 0; axis < d; ++axis) {
    Factors& factors = columns.axes[axis];
    factors.kind = kind;
    for (int key = least[axis]; key <= most[axis]; ++key) {
      if (positions[origins[axis] + key] == 0) continue;
      positions[origins[axis] + key] = factors.keys.size();
      factors.keys.push_back(key);
    }
  }
  for (std::size_t row = 0; row < table.size(); row += d) {
    for (std::size_t axis = 0; axis < d; ++axis)
      columns.choices[row + axis] = positions[origins[axis] + table[row + axis]];
  }
  return columns;
}

}  // namespace infimum
