#include "feasible/tableau.hpp"

#include <numeric>

namespace infimum::feasible {
namespace {

// A difference this much smaller than its terms is rounding, and would only fill the table.
constexpr double kCancelled = 1e-14;

}  // namespace

Tableau::Tableau(int rows, int columns, Budget& budget) : budget_(budget), basic_(rows), nonbasic_(columns) {
  if (!fits(rows, columns)) throw Budget::Spent();
  budget.spend(4.0 * rows * columns);
  entries_.resize(basic_.size() * nonbasic_.size());
  std::iota(nonbasic_.begin(), nonbasic_.end(), 0);
  std::iota(basic_.begin(), basic_.end(), columns);
}

void Tableau::exchange(int row, int column) {
  std::swap(basic_[row], nonbasic_[column]);
  double* pivots = &(*this)(row, 0);
  const double scale = -1 / std::exchange(pivots[column], -1);
  nonzeros_.clear();
  for (int c = 0; c < columns(); ++c) {
    if (pivots[c] == 0) continue;
    pivots[c] *= scale;
    nonzeros_.push_back(c);
  }
  double touched = 0;
  for (int r = 0; r < rows(); ++r) {
    double* entries = &(*this)(r, 0);
    if (r == row || entries[column] == 0) continue;
    const double multiple = std::exchange(entries[column], 0);
    for (const int c : nonzeros_) {
      const double sum = entries[c] + multiple * pivots[c];
      entries[c] = std::abs(sum) <= kCancelled * std::abs(entries[c]) ? 0 : sum;
    }
    ++touched;
  }
  budget_.spend(4 * touched * nonzeros_.size() + 4.0 * (rows() + columns()));
}

SparseRows approximate_inverse(const std::vector<Ranges::Gradient>& matrix, Budget& budget) {
  const int n = static_cast<int>(matrix.size());
  Tableau table(n, n, budget);
  for (int i = 0; i < n; ++i) {
    for (const auto& [j, entry] : matrix[i]) table(i, j) = graph::centre(entry);
  }
  for (int i = 0; i < n; ++i) {
    int best = -1;
    for (int c = 0; c < n; ++c) {
      if (table.nonbasic(c) < n && std::abs(table(i, c)) > (best < 0 ? 0 : std::abs(table(i, best))))
        best = c;
    }
    if (best < 0) return {};
    table.exchange(i, best);
  }
  SparseRows inverse(n);
  for (int i = 0; i < n; ++i) {
    for (int c = 0; c < n; ++c) {
      if (!std::isfinite(table(i, c))) return {};
      if (table(i, c) != 0) inverse[table.basic(i)].emplace_back(table.nonbasic(c) - n, table(i, c));
    }
  }
  return inverse;
}

}  // namespace infimum::feasible
