// Lower bounds on a patch's polynomial, from its terms of degree at most two and the size of the rest.
#pragma once

#include <vector>

#include "bound/dense/patch.hpp"
#include "bound/quadratic/box_qp.hpp"

namespace infimum {

// Write p = q + r with q(t) = q_0 + g.t + t'Ht / 2. All bounds hold under rounding, for t in [-1, 1]^d.
class PatchBound {
 public:
  void read(const Patch& patch);

  // Minimises each axis's terms exactly, and counts the products t_i t_j by their size.
  double separable() const;
  // Moves point() to a local minimiser of q, and returns q there.
  double descend();
  // Adds sum_l alpha_l (t_l^2 - 1) <= 0 to make q convex, and bounds that by a tangent plane. Needs
  // descend() first. Gives -infinity if convexity cannot be proved.
  double convexified();

  const std::vector<double>& point() const { return point_; }
  // The tangent point and alpha, after convexified().
  std::vector<double> hint() const;
  double cross_size() const { return cross_size_; }  // of the products t_i t_j
  double rest_size() const { return rest_size_; }    // of r, up to rounding

 private:
  double slope(const std::vector<double>& t, int l) const;
  void minimise(std::vector<double>& t);
  bool is_convex(double margin);

  int d_ = 0;
  double constant_ = 0;   // the coefficient of T_0
  double variation_ = 0;  // at least the size of all other coefficients
  double cross_size_ = 0;
  double rest_size_ = 0;
  std::vector<double> gradient_;
  std::vector<double> hessian_;
  std::vector<double> alpha_;
  std::vector<double> point_;
  std::vector<double> tangent_;
  std::vector<double> matrix_;
  std::vector<double> below_;
  std::vector<double> above_;
  BoxQp solver_;
  std::vector<std::size_t> strides_;
};

}  // namespace infimum
