// Cholesky factorisation of a shifted matrix in one or two variables, where it can be made banded.
#pragma once

#include <vector>

#include "core/monitor.hpp"
#include "density/matrix.hpp"

namespace infimum::density {

// Each row of the factor is stored from its first non-zero entry to the diagonal, which leaves no fill
// outside.
class Envelope {
 public:
  // Orders the leading block by one axis and then the other, whichever way is narrower.
  Envelope(const SlicedMatrix& matrix, const IndexSet& basis, int order);

  double entries() const { return static_cast<double>(starts_.back()); }
  // The multiplications in factorise().
  double work() const;

  // False if the block minus the shift is not positive definite, or if the monitor stops the work.
  bool factorise(double shift, Monitor& monitor);
  // Applies the inverse of that matrix.
  void solve(const double* x, double* result);

 private:
  void arrange(const IndexSet& basis, int major_axis);
  int width(int row) const { return static_cast<int>(starts_[row + 1] - starts_[row]) - 1; }

  const SlicedMatrix& matrix_;
  int order_;
  std::vector<int> rows_, positions_;  // from the band's order to the basis's, and back
  std::vector<std::size_t> starts_;
  std::vector<double> factor_;  // with the reciprocal of each diagonal entry
  std::vector<double> scratch_;
};

}  // namespace infimum::density
