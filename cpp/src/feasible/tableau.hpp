// Gauss-Jordan exchanges on a dense table, in floating point. Nothing trusts the results.
#pragma once

#include "feasible/ranges.hpp"

namespace infimum::feasible {

// Each row gives a basic unknown as a linear function of the others. The unknowns are numbered: first those
// that start as the columns, then those that start as the rows.
class Tableau {
 public:
  // This also keeps a proof within the 2,000 equations that a checker takes.
  static bool fits(double rows, double columns) { return rows * columns <= 4e6; }
  // Throws Budget::Spent unless it fits.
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
