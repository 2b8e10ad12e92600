#include "local/polish.hpp"

#include <algorithm>

namespace infimum::local {
namespace {

// All of these are scaled. The weights of the proximal terms:
constexpr double kProximity = 1e-8;
constexpr double kMostProximity = 1e-2;
constexpr double kDualProximity = 1e-9;
// The error at which to stop, and that which serves if the steps no longer halve it.
constexpr double kExact = 1e-14;
constexpr double kGoodEnough = 1e-11;
// A multiplier of the wrong sign and this size releases its constraint.
constexpr double kSign = 1e-10;
// The guess is abandoned after so many revisions, or at such an error.
constexpr int kMostChanges = 3;
constexpr double kLost = 10;
// The largest violation and reduced gradient of a start that is worth trying without a guess.
constexpr double kWarm = 1e-2;
constexpr double kWarmDual = 1e-1;

}  // namespace

int Polish::revise_active_set(Iterate& iterate, bool may_release) {
  int changes = 0;
  const double wrong = -kSign * frame_.objective_scale;
  for (int i = 0; i < system_.constraints(); ++i) {
    if (system_.is_equation(i)) continue;
    if (iterate.dropped[i] != 0 ? system_.constraint(i) < -kExact * frame_.row_scale[i]
                                : may_release && iterate.y[i] * frame_.row_scale[i] < wrong) {
      iterate.dropped[i] = static_cast<char>(iterate.dropped[i] == 0);
      iterate.y[i] = 0;
      ++changes;
    }
  }
  for (int j = 0; may_release && j < system_.variables(); ++j) {
    if (iterate.held[j] == 0 || frame_.fixed[j] != 0) continue;
    const double inwards = iterate.x[j] == frame_.lower[j] ? 1 : -1;
    if (inwards * system_.lagrangian_slope(j) * frame_.scale[j] < wrong) {
      iterate.held[j] = 0;
      ++changes;
    }
  }
  return changes;
}

// The largest scaled residual. Leaves the right side of the Newton system in solution_.
double Polish::error(const Iterate& iterate) {
  const int n = system_.variables();
  double largest = 0;
  for (int j = 0; j < n; ++j) {
    solution_[j] = iterate.held[j] != 0 ? 0 : -system_.lagrangian_slope(j);
    largest = std::max(largest, std::abs(solution_[j]) * frame_.scale[j]);
  }
  largest /= frame_.objective_scale;
  violation_ = 0;
  for (int i = 0; i < system_.constraints(); ++i) {
    solution_[n + i] = iterate.dropped[i] != 0 ? 0 : -system_.constraint(i);
    violation_ = std::max(violation_, std::abs(solution_[n + i]) / frame_.row_scale[i]);
  }
  return std::max(largest, violation_);
}

bool Polish::solve(const Iterate& iterate, Monitor& monitor) {
  const int n = system_.variables();
  system_.assemble(iterate.dropped);
  for (int i = 0; i < system_.constraints(); ++i) {
    shift_[n + i] = -kDualProximity * frame_.row_scale[i] * frame_.row_scale[i] / frame_.objective_scale;
  }
  for (;; proximity_ *= 100) {
    for (int j = 0; j < n; ++j)
      shift_[j] = proximity_ * frame_.objective_scale / (frame_.scale[j] * frame_.scale[j]);
    if (system_.factor(shift_, monitor)) break;
    if (100 * proximity_ > kMostProximity) return false;
  }
  system_.solve(solution_);
  return true;
}

bool Polish::step(Iterate& iterate, Monitor& monitor) {
  if (!solve(iterate, monitor)) return false;
  const int n = system_.variables();
  blocked_ = 0;
  step_length_ = 0;
  for (int j = 0; j < n; ++j) {
    if (iterate.held[j] != 0) continue;
    step_length_ =
        std::max(step_length_, std::abs(solution_[j]) / (std::abs(iterate.x[j]) + 1e-3 * frame_.scale[j]));
    const double target = iterate.x[j] + solution_[j];
    const double near = kExact * std::min(frame_.scale[j], std::abs(iterate.x[j]));
    iterate.x[j] = target <= frame_.lower[j] + near
                       ? frame_.lower[j]
                       : (target >= frame_.upper[j] - near ? frame_.upper[j] : target);
    if (iterate.x[j] == target) continue;
    iterate.held[j] = 1;
    ++blocked_;
  }
  for (int i = 0; i < system_.constraints(); ++i) iterate.y[i] -= solution_[n + i];
  return true;
}

void Polish::note_if_lowest(const Iterate& iterate) {
  if (!(system_.objective() < lowest_value_)) return;
  for (int i = 0; i < system_.constraints(); ++i) {
    const double g = system_.constraint(i);
    if ((system_.is_equation(i) ? std::abs(g) : -g) > kGoodEnough * frame_.row_scale[i]) return;
  }
  lowest_ = iterate;
  lowest_value_ = system_.objective();
}

bool Polish::run_from_point(Iterate& iterate, Monitor& monitor) {
  const int n = system_.variables();
  const int m = system_.constraints();
  if (!system_.evaluate(iterate.x)) return false;
  iterate.y.assign(m, 0);
  iterate.dropped.resize(m);
  iterate.held = frame_.fixed;
  for (int i = 0; i < m; ++i) {
    const double g = system_.constraint(i) / frame_.row_scale[i];
    if ((system_.is_equation(i) ? std::abs(g) : -g) > kWarm) return false;
    iterate.dropped[i] = static_cast<char>(!system_.is_equation(i) && g > 1e-9);
  }
  for (int j = 0; j < n; ++j) {
    const double room = std::min(iterate.x[j] - frame_.lower[j], frame_.upper[j] - iterate.x[j]);
    if (room <= 1e-9 * frame_.scale[j]) iterate.held[j] = 1;
  }
  // A heavily damped step gives the multipliers of least squares.
  shift_.resize(n + m);
  solution_.resize(n + m);
  system_.differentiate(iterate.held);
  system_.weigh(iterate.y);
  error(iterate);
  std::fill(solution_.begin() + n, solution_.end(), 0);
  proximity_ = 10;
  if (!solve(iterate, monitor)) return false;
  for (int j = 0; j < n; ++j) {
    if (std::abs(solution_[j]) * proximity_ > kWarmDual * frame_.scale[j]) return false;
  }
  for (int i = 0; i < m; ++i) iterate.y[i] = -solution_[n + i];
  return run(iterate, monitor);
}

bool Polish::run(Iterate& iterate, Monitor& monitor) {
  const int n = system_.variables();
  shift_.resize(n + system_.constraints());
  solution_.resize(shift_.size());
  for (int j = 0; j < n; ++j) {
    if (iterate.held[j] == 0) continue;
    double& x = iterate.x[j];
    x = x - frame_.lower[j] <= frame_.upper[j] - x ? frame_.lower[j] : frame_.upper[j];
  }
  for (int i = 0; i < system_.constraints(); ++i) {
    if (iterate.dropped[i] != 0) iterate.y[i] = 0;
  }
  proximity_ = kProximity;
  blocked_ = 0;
  step_length_ = kInfinity;
  double last = kInfinity;
  for (int steps = 0, revisions = 0;; ++steps) {
    if (!system_.evaluate(iterate.x)) return false;
    system_.differentiate(iterate.held);
    system_.weigh(iterate.y);
    note_if_lowest(iterate);
    const int changes = revise_active_set(iterate, steps > 0);
    if (changes > 0) {
      system_.differentiate(iterate.held);
      system_.weigh(iterate.y);
    }
    const double now = error(iterate);
    if (!std::isfinite(now + system_.objective())) return false;
    if (changes + blocked_ > 0) {
      if (++revisions > kMostChanges || (steps > 0 && now > kLost)) return false;
      last = kInfinity;
    }
    // Strong curvature magnifies the rounding of x in the gradient.
    const bool at_rounding =
        violation_ <= kGoodEnough && now <= (step_length_ <= kGoodEnough ? 1e-6 : kGoodEnough);
    const bool slow = now > last / 2 || steps >= 30;
    // Before the first step, neither the signs of the multipliers nor the curvature have been looked at.
    if (steps > 0 && changes == 0 && (now <= kExact || (slow && at_rounding))) return true;
    if (slow || !step(iterate, monitor)) return false;
    last = steps == 0 ? 10 * now : now;
  }
}

}  // namespace infimum::local
