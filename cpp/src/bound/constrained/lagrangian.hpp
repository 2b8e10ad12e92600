// A second-order bound on the Lagrangian. It closes the boxes around a regular minimiser, which a linear
// relaxation leaves open until they are tiny, and a convex problem at once.
//
// If A - diag(m) is semidefinite, the quadratic is at least the sum of g_i d_i + m_i d_i^2 / 2, whose terms
// are minimised one by one. Only that is trusted, not the choice of m and of the centre.
#pragma once

#include "bound/constrained/taylor_model.hpp"
#include "bound/quadratic/quadratic.hpp"

namespace infimum::constrained {

class Lagrangian {
 public:
  explicit Lagrangian(Ranges& ranges) : ranges_(ranges), model_(ranges) {}

  bool affordable() const { return model_.affordable(); }
  std::size_t work() const { return work_ + model_.work(); }
  // Tries to prove that the objective is at least `level`, and records the step if so. `multipliers` has one
  // for each row. The centre is a guess at the minimiser of the Lagrangian, and may be moved that many times.
  bool closes(double level, std::span<const double> centre, std::span<const double> multipliers, int moves);
  // After a failure: about how high the bound would have been, and the variable whose width costs it most.
  double estimate() const { return estimate_; }
  int loosest() const;

 private:
  double bound_with(const std::vector<double>& diagonal) const;
  bool proves(double level, std::vector<double> diagonal);
  double move_centre(const std::vector<double>& diagonal);

  Ranges& ranges_;
  TaylorModel model_;
  std::size_t work_ = 0;
  std::vector<double> centre_, factor_;
  double estimate_ = -kInfinity;
  graph::Quadratic quadratic_;
  graph::QuadraticBound bound_;
  BoxQp newton_;
};

}  // namespace infimum::constrained
