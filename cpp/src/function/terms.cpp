#include "function/terms.hpp"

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
  for (std::size_t axis = 0; axis < d; ++axis) {
    std::vector<std::uint32_t> position(most[axis] - least[axis] + 1);
    position[-least[axis]] = 1;  // the constant factor, so that no axis is empty
    for (std::size_t at = axis; at < table.size(); at += d) position[table[at] - least[axis]] = 1;
    Factors& factors = columns.axes[axis];
    factors.kind = kind;
    for (int key = least[axis]; key <= most[axis]; ++key) {
      if (position[key - least[axis]] == 0) continue;
      position[key - least[axis]] = factors.keys.size();
      factors.keys.push_back(key);
    }
    for (std::size_t at = axis; at < table.size(); at += d)
      columns.choices[at] = position[table[at] - least[axis]];
  }
  return columns;
}

}  // namespace infimum
