// Where the barrier method starts, and how it finds the scales of a problem.
#include <algorithm>
#include <array>

#include "core/random.hpp"
#include "local/barrier.hpp"

namespace infimum::local {
namespace {

constexpr double kFirstLevel = 1e-2;
// A variable's scale is its side's width, but at most kReach times its size, or kUnbounded times if it has
// none.
constexpr double kReach = 100;
constexpr double kUnbounded = 10;
// The start is this share of the scales inside the bounds and the inequalities.
constexpr double kPush = 1e-2;
constexpr double kDamping = 1e-2;
// A small random move breaks symmetries. A pole or an overflow is left by ever larger random moves, and then
// by shrinking towards zero (the negative entries). The last resort is the start itself, however large its
// values.
constexpr std::array kNoises{1e-3, 1e-2, 1e-1, 1.0, -1e-1, -1e-3, -1e-6, 1e-9};
constexpr double kHuge = 1e30;

}  // namespace

bool Barrier::place(std::span<const double> x) {
  const auto inside = [&](int j, double value) {
    const double width = frame_.upper[j] - frame_.lower[j];
    value = std::clamp(std::isfinite(value) ? value : 0, frame_.lower[j], frame_.upper[j]);
    const double size = std::max(std::abs(value), 1.0);
    frame_.scale[j] =
        frame_.fixed[j] != 0 ? 1 : std::min(width, width < kInfinity ? kReach * size : kUnbounded * size);
    const double push = kPush * std::min(width, frame_.scale[j]);
    return std::clamp(value, frame_.lower[j] + push, frame_.upper[j] - push);
  };
  const auto is_moderate = [&] {
    double largest = std::abs(system_.objective());
    for (int i = 0; i < system_.constraints(); ++i)
      largest = std::max(largest, std::abs(system_.constraint(i)));
    return largest < kHuge;
  };
  Random random(0);
  for (const double noise : kNoises) {
    for (std::size_t j = 0; j < x.size(); ++j) {
      double value = inside(static_cast<int>(j), x[j]);
      if (noise > 0) value += noise * frame_.scale[j] * random.uniform(-1, 1);
      if (noise < 0) value *= -noise * random.uniform();
      point_.x[j] = inside(static_cast<int>(j), value);
    }
    if (system_.complete(point_.x, inside) && (noise == kNoises.back() || is_moderate())) return true;
  }
  return false;
}

bool Barrier::start(std::span<const double> x) {
  const int n = system_.variables();
  const int m = system_.constraints();
  for (Primal* primal : {&point_, &direction_, &trial_}) {
    primal->x.resize(n);
    primal->slack.assign(m, 0);
    primal->w.assign(m, 0);
  }
  y_.assign(m, 0);
  delta_.resize(m);
  last_ratios_.assign(m, 0);
  shift_.resize(n + m);
  solution_.resize(n + m);
  if (!place(x)) return false;
  system_.differentiate(frame_.fixed);
  system_.weigh(y_);
  system_.assemble();
  rescale(0);
  mu_ = kFirstLevel * frame_.objective_scale;
  sides_.clear();
  for (int j = 0; j < n; ++j) {
    if (frame_.fixed[j] != 0) continue;
    const double damping =
        frame_.upper[j] - frame_.lower[j] > frame_.scale[j] ? kDamping / frame_.scale[j] : 0;
    const bool nearer_lower = point_.x[j] - frame_.lower[j] <= frame_.upper[j] - point_.x[j];
    if (frame_.lower[j] > -kInfinity) sides_.push_back({j, 1, frame_.lower[j], nearer_lower ? damping : 0});
    if (frame_.upper[j] < kInfinity) sides_.push_back({j, -1, frame_.upper[j], nearer_lower ? 0 : damping});
  }
  for (Side& side : sides_) side.z = mu_ / distance(side, point_);
  for (int i = 0; i < m; ++i) {
    if (system_.is_equation(i)) continue;
    point_.slack[i] = std::max(std::abs(system_.constraint(i)), kPush * frame_.row_scale[i]);
    y_[i] = mu_ / point_.slack[i];
  }
  system_.weigh(y_);
  convexifier_ = last_convexifier_ = 0;
  violation_ = kInfinity;
  stalls_ = short_steps_ = late_steps_ = delays_ = steps_since_raise_ = 0;
  set_level(kFirstLevel);
  return true;
}

// No scale falls below `least_ratio` times what it was: a gradient may vanish at the minimiser.
void Barrier::rescale(double least_ratio) {
  double size = 0;
  for (int j = 0; j < system_.variables(); ++j) {
    if (frame_.fixed[j] != 0) continue;
    double& scale = frame_.scale[j];
    scale = std::min(std::max(scale, std::abs(point_.x[j])), frame_.upper[j] - frame_.lower[j]);
    const double reach = std::min(scale, std::abs(point_.x[j]));
    if (least_ratio == 0) size = std::max(size, 1e-3 * std::abs(system_.curvature(j)) * reach * reach);
  }
  const auto update = [&](double& scale, double now) {
    scale = std::max(now, least_ratio == 0 ? 0 : least_ratio * scale);
    if (!(scale > 1e-100 && scale < 1e100)) scale = 1;
  };
  update(frame_.objective_scale, std::max(size, system_.objective_size(frame_.scale)));
  for (int i = 0; i < system_.constraints(); ++i) {
    update(frame_.row_scale[i],
           std::max(system_.constraint_size(i, frame_.scale), 1e-2 * std::abs(system_.constraint(i))));
  }
}

}  // namespace infimum::local
