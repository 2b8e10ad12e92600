// A second-order bound on the Lagrangian. It closes the boxes around a regular minimiser, which a linear
// relaxation leaves open until they are tiny, and a convex problem at once.
//
// Phi = objective - sum y (row - its bound) + sum rho (row - lower)(row - upper) is at most the objective at
// a feasible point. About a centre t it is Phi(t) + g.d plus one remainder for each nonlinear column, and
// those are bounded by a quadratic form d'Ad / 2: docs/constrained-proofs.md has the formulas.
#pragma once

#include "bound/constrained/combination.hpp"
#include "bound/quadratic/quadratic.hpp"

namespace infimum::constrained {

class Lagrangian {
 public:
  explicit Lagrangian(Ranges& ranges);

  bool affordable() const { return affordable_; }
  std::size_t work() const { return work_; }
  // Tries to prove that the objective is at least `level`, and records the step if so. `multipliers` has one
  // for each row. The centre is a guess at the minimiser of the Lagrangian, and may be moved that many times.
  bool closes(double level, std::span<const double> centre, std::span<const double> multipliers, int moves);
  // After a failure: about how high the bound would have been, and the variable whose width costs it most.
  double estimate() const { return estimate_; }
  int loosest() const;

 private:
  // Of one column, in the variables that it depends on.
  struct Expansion {
    std::size_t begin = 0;  // in axes_, gradients_ and slopes_
    std::size_t end = 0;
    bool affine = true;
    bool needed = false;
    Interval value{};  // at the centre
    Interval adjoint{};
    Interval curvature{};  // on the hull of the operand's range and its centre
    graph::Partials rates{};
    double reach = 0;   // the most that the linear part changes over the weights
    double spread = 0;  // the same for the rest
    double theta = 1;
    double second = 0;  // s for a product, h for a curve
  };
  struct Penalty {
    int column;
    double rho;
    double theta;
  };

  bool mark_needed(std::span<const double> multipliers);
  bool expand(int column);
  bool find_rates(int column, graph::Partials& secants);
  void find_adjoints();
  void choose_penalties(std::span<const double> multipliers);
  bool build(std::span<const double> multipliers);
  bool add_remainders(int column);
  void add_square(int column, double weight, double theta, double plain);
  void add_outer(int a, int b, Interval weight, double plain = 0);
  void add_spread(int column, double weight);
  double bound_with(const std::vector<double>& diagonal) const;
  bool proves(double level, std::vector<double> diagonal);
  double move_centre(const std::vector<double>& diagonal);
  void record(const std::vector<double>& diagonal);

  Ranges& ranges_;
  const Program& program_;
  bool affordable_ = true;
  std::size_t work_ = 0;
  std::vector<Expansion> columns_;
  std::vector<int> axes_;
  lifted::Intervals gradients_, slopes_, dense_gradient_, dense_slopes_;
  std::vector<double> centre_, weights_, matrix_, losses_, factor_;
  std::vector<int> active_, rank_;  // the variables that the Lagrangian depends on
  std::vector<Penalty> penalties_;
  Combination combination_;
  double base_ = 0;
  double estimate_ = -kInfinity;
  graph::Quadratic quadratic_;
  graph::QuadraticBound bound_;
  std::vector<double> hessian_;  // about the Lagrangian's own, which only guides the centre
  BoxQp newton_;
};

}  // namespace infimum::constrained
