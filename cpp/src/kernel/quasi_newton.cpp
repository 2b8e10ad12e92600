#include "kernel/quasi_newton.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernel/vector_ops.hpp"

namespace infimum::kernel {
namespace {

// More pairs save hardly any steps on these losses, and each costs four passes over memory.
constexpr size_t kMemory = 3;
constexpr int kMaxTrials = 12;

}  // namespace

QuasiNewton::QuasiNewton(Objective objective, Vector start, ThreadPool& pool)
    : objective_(std::move(objective)), pool_(pool), x_(std::move(start)), trial_(x_.size()) {
  loss_ = objective_(x_, gradient_).value_or(NAN);
}

// Sets y = a x + b y and returns y . other, in one pass over memory.
double QuasiNewton::update(double a, const Vector& x, double b, Vector& y, const Vector& other) {
  constexpr size_t kLeastShare = 16384;
  Vector sums(std::clamp<size_t>(x.size() / kLeastShare, 1, pool_.size()));
  y.resize(x.size());
  pool_.run(sums.size(), [&](size_t share, int) {
    const size_t at = x.size() * share / sums.size();
    const size_t size = x.size() * (share + 1) / sums.size() - at;
    sums[share] = vector_ops().combine_dot(size, a, x.data() + at, b, y.data() + at, other.data() + at);
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

// The two-loop recursion, with each dot product taken during the update before it. Leaves the direction in
// next_.step and returns the slope along it.
double QuasiNewton::find_direction() {
  Vector& q = next_.step;
  if (history_.empty()) {
    const double slope = update(-1, gradient_, 0, q, gradient_);
    return update(0, gradient_, -1.5 * loss_ / slope, q, gradient_);
  }
  std::array<double, kMemory> shares{};
  double product = update(-1, gradient_, 0, q, history_[0].step);
  for (size_t i = 0; i < history_.size(); ++i) {
    const Pair& pair = history_[i];
    shares[i] = product / pair.curvature;
    product = i + 1 < history_.size()
                  ? update(-shares[i], pair.change, 1, q, history_[i + 1].step)
                  : update(-shares[i] * inverse_scale_, pair.change, inverse_scale_, q, pair.change);
  }
  for (size_t i = history_.size(); i-- > 0;) {
    const Pair& pair = history_[i];
    product = update(shares[i] - product / pair.curvature, pair.step, 1, q,
                     i > 0 ? history_[i - 1].change : gradient_);
  }
  return product;
}

bool QuasiNewton::step() {
  if (!(loss_ > 0)) return false;
  double slope = find_direction();
  for (int trial = 0; trial < kMaxTrials && slope < 0; ++trial) {
    std::ranges::transform(x_, next_.step, trial_.begin(), std::plus<>());
    const std::optional<double> loss = objective_(trial_, trial_gradient_);
    if (!loss) return false;
    if (*loss <= loss_ + 1e-4 * slope && *loss < loss_) {
      loss_ = *loss;
      x_.swap(trial_);
      next_.change.swap(gradient_);
      gradient_.swap(trial_gradient_);
      const double square = update(1, gradient_, -1, next_.change, next_.change);
      next_.curvature = vector_ops().dot(x_.size(), next_.step.data(), next_.change.data());
      if (!(next_.curvature > 0)) return true;
      inverse_scale_ = next_.curvature / square;
      history_.push_front(std::exchange(next_, {}));
      if (history_.size() > kMemory) {
        next_ = std::move(history_.back());
        history_.pop_back();
      }
      return true;
    }
    // Back to the least point of the parabola through what is known.
    const double shrink = -slope / (2 * (*loss - loss_ - slope));
    slope = update(0, gradient_, shrink > 0.1 ? std::min(shrink, 0.6) : 0.1, next_.step, gradient_);
  }
  return false;
}

}  // namespace infimum::kernel
