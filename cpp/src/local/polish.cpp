#include "local/polish.hpp"

#include <algorithm>

namespace infimum::local {
namespace {

constexpr double kProximity = 1e-9;
constexpr double kDualProximity = 1e-8;
constexpr double kExact = 1e-14;
constexpr double kGoodEnough = 1e-11;
constexpr double kMostChanges = 3;
constexpr double kSign = 1e-10;
constexpr double kRate = 0.5;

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
  for (int i = 0; i < system_.constraints(); ++i) {
    solution_[n + i] = iterate.dropped[i] != 0 ? 0 : -system_.constraint(i);
    largest = std::max(largest, std::abs(solution_[n + i]) / frame_.row_scale[i]);
  }
  return largest;
}

bool Polish::step(Iterate& iterate, Monitor& monitor) {
  const int n = system_.variables();
  system_.assemble(iterate.dropped);
  for (int i = 0; i < system_.constraints(); ++i) {
    shift_[n + i] = -kDualProximity * frame_.row_scale[i] * frame_.row_scale[i] / frame_.objective_scale;
  }
  for (;; proximity_ *= 100) {
    if (proximity_ > 1e-2) return false;
    for (int j = 0; j < n; ++j)
      shift_[j] = proximity_ * frame_.objective_scale / (frame_.scale[j] * frame_.scale[j]);
    if (system_.factor(shift_, monitor)) break;
  }
  system_.solve(solution_);
  blocked_ = 0;
  for (int j = 0; j < n; ++j) {
    if (iterate.held[j] != 0) continue;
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
  double last = kInfinity;
  for (int steps = 0, revisions = 0;; ++steps) {
    if (!system_.evaluate(iterate.x)) return false;
    system_.differentiate(iterate.held);
    system_.weigh(iterate.y);
    const int changes = revise_active_set(iterate, steps > 0);
    if (changes > 0) {
      system_.differentiate(iterate.held);
      system_.weigh(iterate.y);
    }
    const double now = error(iterate);
    if (!std::isfinite(now + system_.objective())) return false;
    if (changes + blocked_ > 0) {
      if (++revisions > kMostChanges) return false;
      last = kInfinity;
    }
    const bool slow = now > kRate * last || steps >= 30;
    if (changes == 0 && (now <= kExact || (slow && now <= kGoodEnough))) return true;
    if (slow || !step(iterate, monitor)) return false;
    last = steps == 0 ? 10 * now : now;
  }
}

}  // namespace infimum::local
