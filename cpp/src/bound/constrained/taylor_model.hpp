// A quadratic that lies below the objective at the feasible points of a box.
//
// Phi = objective - sum y (row - its bound) + sum rho (row - lower)(row - upper) is at most the objective at
// a feasible point. About a centre t it is Phi(t) + g.d plus one remainder for each nonlinear column, and
// those are bounded by a quadratic form d'Ad / 2: docs/constrained-proofs.md has the formulas.
#pragma once

#include "bound/constrained/combination.hpp"

namespace infimum::constrained {

// More than a checker's relative error in an entry of the matrix, for each variable.
inline constexpr double kEntryError = 0x1p-41;

class TaylorModel {
 public:
  explicit TaylorModel(const Ranges& ranges);

  bool affordable() const { return affordable_; }
  std::size_t work() const { return work_; }
  // Finds what Phi depends on, given one multiplier for each row. False if some of it is not smooth.
  bool choose_columns(std::span<const double> multipliers);
  // For those multipliers, and a centre within the ranges. False if there is no finite quadratic.
  bool build(std::span<const double> centre, std::span<const double> multipliers);
  // The step of a certificate, for a diagonal that leaves the matrix semidefinite.
  void write(const std::vector<double>& diagonal, Derivation& record) const;

  // The variables that Phi depends on. What follows is by position among them.
  const std::vector<int>& variables() const { return active_; }
  double base() const { return base_; }  // at most Phi(t)
  Interval gradient(std::size_t i) const { return columns_[active_[i]].adjoint; }
  const std::vector<double>& matrix() const { return matrix_; }
  // About Phi's own Hessian. Nothing trusts it.
  const std::vector<double>& hessian() const { return hessian_; }
  // Positive, and about the width of the variable's range.
  double weight(std::size_t i) const { return weights_[active_[i]]; }
  // Whether its row of the matrix is exactly zero.
  bool is_linear(std::size_t i) const { return losses_[i] == 0; }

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

  bool expand(int column);
  bool find_rates(int column, graph::Partials& secants);
  void find_adjoints();
  void choose_penalties(std::span<const double> multipliers);
  bool add_remainders(int column);
  void add_square(int column, double weight, double theta, double plain);
  void add_outer(int a, int b, Interval weight, double plain = 0);
  void add_spread(int column, double weight);

  const Ranges& ranges_;
  const Program& program_;
  bool affordable_ = true;
  std::size_t work_ = 0;
  std::vector<Expansion> columns_;
  std::vector<int> axes_;
  lifted::Intervals gradients_, slopes_, dense_gradient_, dense_slopes_;
  std::vector<double> centre_, weights_, matrix_, hessian_, losses_;
  std::vector<int> active_, rank_;
  std::vector<Penalty> penalties_;
  Combination combination_;
  double base_ = 0;
};

}  // namespace infimum::constrained
