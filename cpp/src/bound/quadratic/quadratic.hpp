// A lower bound on a quadratic over a box.
#pragma once

#include <vector>

#include "bound/quadratic/box_qp.hpp"
#include "expression/intervals.hpp"

namespace infimum::graph {

// q(d) = base + g . d + d' A d / 2 for below <= d <= above, where g is some member of `gradient`.
struct Quadratic {
  int size = 0;
  double base = 0;
  Intervals gradient;
  std::vector<double> matrix;  // A: symmetric, row-major
  std::vector<double> below;   // at most 0
  std::vector<double> above;   // at least 0
  std::vector<double> widths;  // positive weights, about above - below

  double operator()(int i, int j) const { return matrix[static_cast<std::size_t>(i) * size + j]; }
};

// A lower bound on slope e + curvature e^2 / 2 for below <= e <= above, an interval that holds zero.
double parabola_minimum(Interval slope, double curvature, double below, double above);

// If A - diag(m) is positive semidefinite, then for any z
//   q(d) >= q(z) + sum_i q_i(z) (d_i - z_i) + m_i (d_i - z_i)^2 / 2,
// and each term of the sum can be minimised by itself. Only that inequality is trusted, not the choice of m
// and z. The best z minimises q with its concave terms m_i d_i^2 / 2 replaced by their chords.
class QuadraticBound {
 public:
  // May stop improving the bound once it reaches `goal`, or is within `accuracy` of the best possible.
  double bound(const Quadratic& q, double goal, double accuracy);

  const std::vector<double>& diagonal() const { return diagonal_; }     // m
  const std::vector<double>& point() const { return solver_.point(); }  // z

 private:
  bool choose_diagonal(const Quadratic& q);
  bool try_diagonal(const Quadratic& q);
  void choose_point(const Quadratic& q, double goal, double accuracy);
  double prove(const Quadratic& q) const;

  std::vector<double> diagonal_, trial_, coupling_, work_;
  BoxQp solver_;
};

}  // namespace infimum::graph
