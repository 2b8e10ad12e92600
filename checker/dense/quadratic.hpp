// Lower bounds on a patch's polynomial, from its terms of total degree at most 2.
#pragma once

#include "dense/patch.hpp"
#include "dense/proposal.hpp"

namespace checker::dense {

// p(t) is within `rest` of mean + sum_l (a_l t_l + H_ll T_2(t_l) / 4) + sum_(l < m) H_lm t_l t_m.
// Only the axes on which p varies are counted.
class Quadratic {
 public:
  explicit Quadratic(const Patch& patch);

  double rest() const { return rest_; }
  // p is at most this somewhere.
  double attained() const { return attained_; }
  // Minimises each axis's terms, and bounds the others by their sizes.
  double separable_bound() const;
  // The best of up to two tangent planes; it stops at `enough`. `shifts` is a guess for each axis, or empty.
  double convex_bound(std::span<const double> shifts, double enough);

 private:
  double tangent_bound(const Tangent& tangent);

  std::vector<size_t> axes_;
  double mean_;
  std::vector<double> linear_;
  Symmetric<double> hessian_{0};
  double rest_;
  double attained_;
};

}  // namespace checker::dense
