// L-BFGS for a loss whose least value is about zero.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "core/thread_pool.hpp"
#include "kernel/grid.hpp"

namespace infimum::kernel {

class QuasiNewton {
 public:
  // Gives the loss and its gradient, or nothing to stop.
  using Objective = std::function<std::optional<double>(const Vector& x, Vector& gradient)>;

  // How many vectors of the size of x it holds.
  static constexpr int kVectors = 12;

  QuasiNewton(Objective objective, Vector start, ThreadPool& pool);

  const Vector& x() const { return x_; }
  double loss() const { return loss_; }
  // False if the objective asked to stop, or if no step lowers the loss. x() is then unchanged.
  bool step();

 private:
  struct Pair {
    Vector step;
    Vector change;  // of the gradient
    double curvature = 0;
  };

  double update(double a, const Vector& x, double b, Vector& y, const Vector& other);
  double find_direction();

  Objective objective_;
  ThreadPool& pool_;
  Vector x_;
  Vector gradient_;
  Vector trial_;
  Vector trial_gradient_;
  Pair next_;
  double loss_;
  double inverse_scale_ = 0;
  std::deque<Pair> history_;  // newest first
};

}  // namespace infimum::kernel
