// The values and derivatives of a smooth program at a point, and the linear system of a Newton step on its
// Lagrangian f - sum y_i g_i: [H J'; J 0] plus a diagonal, with the variables first.
#pragma once

#include <functional>
#include <memory>

#include "local/ldl.hpp"
#include "local/smooth_program.hpp"

namespace infimum::local {

class NewtonSystem {
 public:
  explicit NewtonSystem(const lifted::Program& program);

  const SmoothProgram& program() const { return program_; }
  int variables() const { return static_cast<int>(program_.variables.size()); }
  int constraints() const { return static_cast<int>(program_.constraints.size()); }
  bool is_equation(int i) const { return program_.constraints[i].is_equation; }
  // False if the system is too large to factor.
  bool fits() const { return ldl_->fits(); }
  // About the floating-point operations so far.
  std::uint64_t work() const { return work_; }

  // Returns whether everything is defined at x.
  bool evaluate(std::span<const double> x);
  // The same, but sets each extra variable j to place(j, the value that it stands for).
  bool complete(std::span<double> x, const std::function<double(int, double)>& place);
  double objective() const { return values_[program_.objective]; }
  double constraint(int i) const {
    const SmoothProgram::Constraint& g = program_.constraints[i];
    return g.sign * (values_[g.step] - g.bound);
  }

  // The gradients of the objective and the constraints at the point last evaluated. They, and the matrix,
  // leave out the variables that are `held`.
  void differentiate(std::span<const char> held);
  // The largest of |gradient_j| scale_j, and gradient . direction for the objective.
  double objective_size(std::span<const double> scale) const { return size(program_.objective, scale); }
  double constraint_size(int i, std::span<const double> scale) const {
    return size(program_.constraints[i].step, scale);
  }
  // Whether constraint i depends on no variable but those that are held.
  bool is_settled(int i, std::span<const char> held) const;
  double objective_slope(std::span<const double> direction) const;

  // Sets the multipliers, after which the Lagrangian's gradient is known in every variable.
  void weigh(std::span<const double> y);
  double lagrangian_slope(int j) const { return adjoints_[program_.variables[j].step]; }

  // Builds the matrix, with zeros for the constraints that are `dropped`, if that is given.
  void assemble(std::span<const char> dropped = {});
  double curvature(int j) const { return matrix_[ldl_->diagonal(j)]; }
  // Returns whether the matrix plus diag(shift) has the inertia of a minimum.
  bool factor(std::span<const double> shift, Monitor& monitor);
  void solve(std::span<double> right_side);

 private:
  // target[to] += factor[by] * gradients_[from], for the first derivatives.
  struct Flow {
    int to;
    int by;
    int from;
  };
  // A second derivative of a step, in two operands.
  struct Bend {
    int step;
    int second;  // its place in seconds_
    int a;
    int b;
  };

  void plan_gradients();
  void plan_matrix();
  // Calls visit(p, q) for the places in the supports of the two operands whose products the Hessian needs.
  template <class Visit>
  void for_pairs(const Bend& bend, const Visit& visit) const;
  double value_of(const SmoothProgram::Step& step) const;
  void find_partials(int k);
  double size(int step, std::span<const double> scale) const;

  SmoothProgram program_;
  std::vector<int> nonlinear_;  // those steps
  std::vector<Flow> flows_;
  std::vector<Bend> bends_;
  std::vector<int> slots_;  // in the matrix: of the bends' pairs, then of the constraints' gradients
  std::unique_ptr<SparseLdl> ldl_;

  std::vector<double> values_;
  std::vector<double> adjoints_;
  std::vector<double> partials_;   // for each edge
  std::vector<double> seconds_;    // aa, ab and bb for each step
  std::vector<double> gradients_;  // parallel to the supports
  std::vector<double> matrix_;
  std::uint64_t work_ = 0;
};

}  // namespace infimum::local
