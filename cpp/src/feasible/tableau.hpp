// Gauss-Jordan exchanges on a dense table, in floating point. Nothing trusts the results.
#pragma once

#include "feasible/ranges.hpp"

namespace infimum::feasible {

// Each row gives a basic unknown as a linear function of the others. The unknowns are numbered: first those
// that start as the columns, then those that start as the rows.
class Tableau {
 public:
  // Throws Budget::Spent if it would be too large.
  Tableau(int rows, int columns, Budget& budget);

  int rows() const { return static_cast<int>(basic_.size()); }
  int columns() const { return static_cast<int>(nonbasic_.size()); }
  int basic(int row) const { return basic_[row]; }
  int nonbasic(int column) const { return nonbasic_[column]; }
  double& operator()(int row, int column) { return entries_[row * nonbasic_.size() + column]; }
  void exchange(int row, int column);

 private:
  Budget& budget_;
  std::vector<int> basic_;
  std::vector<int> nonbasic_;
  std::vector<double> entries_;
  std::vector<int> nonzeros_;
};

using SparseRows = std::vector<std::vector<std::pair<int, double>>>;

// For a square matrix. The entries are finite, or the result is empty.
SparseRows approximate_inverse(const std::vector<Ranges::Gradient>& matrix, Budget& budget);

}  // namespace infimum::feasible
