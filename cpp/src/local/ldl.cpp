#include "local/ldl.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <numeric>

namespace infimum::local {
namespace {

constexpr std::size_t kMostFactorEntries = 3'000'000;
constexpr std::uint64_t kCostBetweenLooks = 1'000'000;

using Pattern = Eigen::SparseMatrix<char>;

// Both triangles and the diagonal, without repeats and in no order within a column.
Pattern symmetric_pattern(int size, std::span<const std::pair<int, int>> entries) {
  std::vector<int> end(size + 1);
  for (const auto& [i, j] : entries) ++end[i + 1], ++end[j + 1];
  std::partial_sum(end.begin(), end.end(), end.begin());
  std::vector<int> neighbours(end.back());
  for (const auto& [i, j] : entries) neighbours[end[i]++] = j, neighbours[end[j]++] = i;
  Pattern pattern(size, size);
  pattern.resizeNonZeros(end.back() + size);
  std::vector<int> seen(size, -1);
  int count = 0;
  for (int j = 0, at = 0; j < size; ++j) {
    pattern.innerIndexPtr()[count++] = seen[j] = j;
    for (; at < end[j]; ++at) {
      if (std::exchange(seen[neighbours[at]], j) != j) pattern.innerIndexPtr()[count++] = neighbours[at];
    }
    pattern.outerIndexPtr()[j + 1] = count;
  }
  pattern.resizeNonZeros(count);
  std::fill_n(pattern.valuePtr(), count, 0);
  return pattern;
}

std::vector<int> minimum_degree_order(Pattern pattern) {
  if (pattern.cols() == 0) return {};
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  // AMDOrdering calls this after making the pattern symmetric, which takes longer than the ordering.
  Eigen::internal::minimum_degree_ordering(pattern, order);
  return {order.indices().data(), order.indices().data() + pattern.cols()};
}

}  // namespace

SparseLdl::SparseLdl(int size, std::span<const std::pair<int, int>> entries)
    : rank_(size), first_use_(size + 1), work_(size) {
  const Pattern pattern = symmetric_pattern(size, entries);
  order_ = minimum_degree_order(pattern);
  for (int k = 0; k < size; ++k) rank_[order_[k]] = k;

  // Row k of L holds the paths of the elimination tree from the entries of row k of A.
  std::vector<int> parent(size, -1);
  std::vector<int> seen(size, -1);
  std::vector<int> first(size + 1, 1);
  first[0] = 0;
  for (int k = 0; k < size; ++k) {
    for (Pattern::InnerIterator entry(pattern, order_[k]); entry; ++entry) {
      for (int j = rank_[entry.index()]; j < k && std::exchange(seen[j], k) != k; j = parent[j]) {
        if (parent[j] < 0) parent[j] = k;
        uses_.push_back({j, first[j + 1]++});
        cost_ += first[j + 1];
      }
    }
    if (uses_.size() > kMostFactorEntries) {
      uses_ = std::vector<Use>();
      return;
    }
    first_use_[k + 1] = static_cast<int>(uses_.size());
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  first_ = std::move(first);
  rows_.resize(first_.back());
  factor_.resize(first_.back());
  for (int k = 0; k < size; ++k) {
    rows_[first_[k]] = k;
    for (int u = first_use_[k]; u < first_use_[k + 1]; ++u)
      rows_[uses_[u].slot += first_[uses_[u].column]] = k;
  }
}

int SparseLdl::slot(int i, int j) const {
  const auto [column, row] = std::minmax(rank_[i], rank_[j]);
  return static_cast<int>(
      std::lower_bound(rows_.begin() + first_[column], rows_.begin() + first_[column + 1], row) -
      rows_.begin());
}

bool SparseLdl::factor(std::span<const double> matrix, std::span<const double> shift, int negative,
                       Monitor& monitor) {
  const int size = static_cast<int>(order_.size());
  const int* rows = rows_.data();
  double* factor = factor_.data();
  double* work = work_.data();
  for (int k = 0; k < size; ++k) {
    if (cost_ > kCostBetweenLooks && k % 16 == 0 && monitor.stopped()) return false;
    for (int at = first_[k]; at < first_[k + 1]; ++at) work[rows[at]] = matrix[at];
    double pivot = work[k] + shift[order_[k]];
    for (int u = first_use_[k]; u < first_use_[k + 1]; ++u) {
      const auto [column, from] = uses_[u];
      const double multiple = factor[from] * factor[first_[column]];
      if (multiple == 0) continue;
      pivot -= multiple * factor[from];
      const int count = first_[column + 1] - from;
      if (count > 8 && rows[from + count - 1] == k + count - 1) {
        for (int i = 1; i < count; ++i) work[k + i] -= multiple * factor[from + i];
      } else {
        for (int at = from + 1; at < from + count; ++at) work[rows[at]] -= multiple * factor[at];
      }
    }
    for (int at = first_[k] + 1; at < first_[k + 1]; ++at) factor[at] = work[rows[at]];
    factor[first_[k]] = 1 / pivot;
    if (!std::isfinite(pivot + factor[first_[k]]) || (pivot < 0 && --negative < 0)) return false;
  }
  return negative == 0;
}

void SparseLdl::solve(std::span<double> right_side) {
  const int size = static_cast<int>(order_.size());
  for (int k = 0; k < size; ++k) work_[k] = right_side[order_[k]];
  for (int k = 0; k < size; ++k) {
    const double multiple = work_[k] * factor_[first_[k]];
    for (int at = first_[k] + 1; at < first_[k + 1]; ++at) work_[rows_[at]] -= multiple * factor_[at];
  }
  for (int k = size; k-- > 0;) {
    double sum = work_[k];
    for (int at = first_[k] + 1; at < first_[k + 1]; ++at) sum -= factor_[at] * work_[rows_[at]];
    right_side[order_[k]] = work_[k] = sum * factor_[first_[k]];
  }
}

}  // namespace infimum::local
