// A small convex quadratic program. It only proposes points: no bound relies on where it ends.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace infimum::fitting {

// slack + the sum of weights[k] z[columns[k]] >= 0.
struct Inequality {
  double slack;
  std::array<int, 3> columns;
  std::array<double, 3> weights;
};

// The dual active-set method of Goldfarb and Idnani.
class SmallQp {
 public:
  // Minimises gradient . z + z' H z / 2. Reads the lower triangle of H, which is positive semidefinite and
  // has rows of length `stride`. False if the numbers are not finite.
  bool solve(const double* matrix, int stride, std::span<const double> gradient,
             std::span<const Inequality> inequalities);
  const std::vector<double>& point() const { return z_; }

 private:
  bool factor(const double* matrix, int stride);
  void enforce(const Inequality& inequality, int index);
  void release(int position);
  void rotate_basis(int i, double cosine, double sine);
  double* basis(int i) { return &basis_[static_cast<std::size_t>(i) * n_]; }
  double& triangle(int i, int k) { return triangle_[static_cast<std::size_t>(k) * n_ + i]; }

  int n_ = 0;
  // The rows of `basis` are orthonormal in H. Row i times active normal k is triangle(i, k), or 0 for i > k.
  std::vector<double> basis_, triangle_, factor_, scale_, z_, image_, rates_, multipliers_;
  std::vector<int> active_;
  std::vector<char> settled_;
};

}  // namespace infimum::fitting
