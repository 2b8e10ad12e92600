#include "local/barrier.hpp"

#include <algorithm>

namespace infimum::local {
namespace {

// At first the level rises while steps are shorter than kJam.
constexpr double kJam = 0.1;
constexpr double kRise = 3;
// Once the error is within kCentred levels, it falls to min(kFall level, level^1.5).
constexpr double kCentred = 30;
constexpr double kFall = 0.15;
// Scaled, delta is kSoftness levels. The matrix needs at least kLeastDelta, which only damps the step in y.
constexpr double kSoftness = 0.5;
constexpr double kLeastDelta = 1e-10;

// No step moves a variable by more than kLongest scales, or more than kToBoundary of the way to a bound.
constexpr double kLongest = 10;
constexpr double kToBoundary = 0.99;
// Scales follow a gradient down by at most kShrink for each level.
constexpr double kShrink = 0.03;

// The convexifier grows by kGrow within a step, and relaxes by kRelax for the next.
constexpr double kLeastConvexifier = 1e-10;
constexpr double kGrow = 8;
constexpr double kRelax = 4;
constexpr int kMostDelays = 6;

// It gives up after too many steps that are short or stiff, or that come after kLateLevel, or if two levels
// in a row leave more than kStall of the violation.
constexpr double kShort = 1e-2;
constexpr double kStiff = 1e8;
constexpr int kMostShort = 12;
constexpr int kMostLate = 40;
constexpr double kStall = 0.7;

// The sum of the logarithms of many numbers, with few calls of log.
class LogSum {
 public:
  void add(double x) {
    product_ *= x;
    if (!(product_ > 1e-100 && product_ < 1e100)) sum_ += std::log(std::exchange(product_, 1));
  }
  double total() const { return sum_ + std::log(product_); }

 private:
  double product_ = 1;
  double sum_ = 0;
};

// The ratio of the delta in the matrix to the true one.
double stiffening(double level) { return std::max(1.0, kLeastDelta / (kSoftness * level)); }

// Shortens `length` so that value + length * change keeps the fraction 1 - `most` of a positive value.
void keep_positive(double& length, double value, double change, double most) {
  if (length * change < -most * value) length = -most * value / change;
}

}  // namespace

void Barrier::set_level(double level) {
  level_ = level;
  mu_ = level * frame_.objective_scale;
  for (int i = 0; i < system_.constraints(); ++i) {
    delta_[i] = kSoftness * level * frame_.row_scale[i] * frame_.row_scale[i] / frame_.objective_scale;
  }
  merit_ = merit(point_);
  filter_.assign(1, {10 * std::max(merit_.residual, 1.0), -kInfinity});
}

double Barrier::violation() const {
  double violation = 0;
  for (int i = 0; i < system_.constraints(); ++i) {
    const double g = system_.constraint(i);
    violation = std::max(violation, (system_.is_equation(i) ? std::abs(g) : -g) / frame_.row_scale[i]);
  }
  return violation;
}

bool Barrier::tighten() {
  const double violation = this->violation();
  stalls_ = violation > kStall * violation_ && violation > 10 * level_ ? stalls_ + 1 : 0;
  violation_ = violation;
  for (Side& side : sides_) side.last_ratio = distance(side, point_) / side.z;
  for (int i = 0; i < system_.constraints(); ++i) last_ratios_[i] = point_.slack[i] / y_[i];
  delays_ = 0;
  rescale(kShrink);
  set_level(std::max(std::min(kFall * level_, std::pow(level_, 1.5)), 1e-3 * level_));
  return stalls_ < 2;
}

// The system must have been evaluated at the point.
Barrier::Merit Barrier::merit(const Primal& point) const {
  Merit result{0, system_.objective()};
  LogSum logarithms;
  for (const Side& side : sides_) {
    logarithms.add(distance(side, point));
    result.value += mu_ * side.damping * distance(side, point);
  }
  for (int i = 0; i < system_.constraints(); ++i) {
    if (!system_.is_equation(i)) logarithms.add(point.slack[i]);
    result.residual += std::abs(system_.constraint(i) + point.w[i] - point.slack[i]) / frame_.row_scale[i];
    result.value += 0.5 * point.w[i] * point.w[i] / delta_[i];
  }
  result.value -= mu_ * logarithms.total();
  return result;
}

// Adds to the Hessian's diagonal until the step goes to a minimum of its model.
bool Barrier::factor(Monitor& monitor) {
  const int n = system_.variables();
  system_.assemble();
  for (int i = 0; i < system_.constraints(); ++i) {
    const double softness = delta_[i] * stiffening(level_);
    shift_[n + i] = -softness - (system_.is_equation(i) ? 0 : point_.slack[i] / y_[i]);
  }
  // While the curvature has been negative, it is likely to stay so.
  convexifier_ = convexifier_ > 1e-3 * level_ && last_convexifier_ > 0 ? convexifier_ / kRelax : 0;
  for (++steps_since_raise_; convexifier_ < 1e20; steps_since_raise_ = 0) {
    const double added = (convexifier_ + kLeastConvexifier) * frame_.objective_scale;
    for (int j = 0; j < n; ++j) shift_[j] = added / (frame_.scale[j] * frame_.scale[j]);
    for (const Side& side : sides_) shift_[side.variable] += side.z / distance(side, point_);
    if (system_.factor(shift_, monitor)) {
      if (convexifier_ > 0) last_convexifier_ = convexifier_;
      return true;
    }
    if (monitor.stopped()) break;
    if (convexifier_ > 0) {
      convexifier_ *= kGrow;
    } else {
      convexifier_ = last_convexifier_ > 0 ? last_convexifier_ : std::max(level_, 1e-8);
    }
  }
  return false;
}

void Barrier::find_direction() {
  const int n = system_.variables();
  for (int j = 0; j < n; ++j) solution_[j] = frame_.fixed[j] != 0 ? 0 : -system_.lagrangian_slope(j);
  for (const Side& side : sides_) {
    solution_[side.variable] += side.sign * mu_ * (1 / distance(side, point_) - side.damping);
  }
  for (int i = 0; i < system_.constraints(); ++i) {
    solution_[n + i] = (system_.is_equation(i) ? 0 : mu_ / y_[i]) - system_.constraint(i) - delta_[i] * y_[i];
  }
  system_.solve(solution_);
  std::copy_n(solution_.begin(), n, direction_.x.begin());
  slope_ = system_.objective_slope(direction_.x);
  for (Side& side : sides_) {
    const double inverse = 1 / distance(side, point_);
    const double change = side.sign * direction_.x[side.variable];
    side.dz = (mu_ - side.z * change) * inverse - side.z;
    slope_ -= mu_ * change * (inverse - side.damping);
  }
  for (int i = 0; i < system_.constraints(); ++i) {
    const double dy = -solution_[n + i];
    direction_.w[i] = delta_[i] * (y_[i] + stiffening(level_) * dy) - point_.w[i];
    slope_ += point_.w[i] * direction_.w[i] / delta_[i];
    if (system_.is_equation(i)) continue;
    direction_.slack[i] = (mu_ - point_.slack[i] * dy) / y_[i] - point_.slack[i];
    slope_ -= mu_ * direction_.slack[i] / point_.slack[i];
  }
}

// Returns the length of the step that it took, or zero.
double Barrier::search_line() {
  const int n = system_.variables();
  const int m = system_.constraints();
  const double most = std::max(kToBoundary, 1 - std::max(level_, 1e-6));
  double length = 1;
  for (const Side& side : sides_) {
    keep_positive(length, distance(side, point_), side.sign * direction_.x[side.variable], most);
  }
  for (int i = 0; i < m; ++i) keep_positive(length, point_.slack[i], direction_.slack[i], most);
  for (int j = 0; j < n; ++j) {
    keep_positive(length, std::max(frame_.scale[j], std::abs(point_.x[j])), -std::abs(direction_.x[j]),
                  kLongest);
  }
  const double noise = 1e-14 * std::abs(merit_.value) + 1e-3 * mu_;
  for (int tries = 0; tries < 12; ++tries, length *= tries < 3 ? 0.5 : 0.2) {
    for (int j = 0; j < n; ++j) trial_.x[j] = point_.x[j] + length * direction_.x[j];
    if (!system_.evaluate(trial_.x)) continue;
    for (int i = 0; i < m; ++i) {
      trial_.w[i] = point_.w[i] + length * direction_.w[i];
      if (system_.is_equation(i)) continue;
      const double slack = point_.slack[i] + length * direction_.slack[i];
      const double room = system_.constraint(i) + trial_.w[i];
      trial_.slack[i] = room > 0.5 * slack ? room : slack;
    }
    const Merit next = merit(trial_);
    const auto dominates = [&](Merit old) {
      return next.residual >= old.residual && next.value >= old.value + noise;
    };
    if (!std::isfinite(next.value + next.residual) || std::ranges::any_of(filter_, dominates)) continue;
    // Nearly feasible points must lower the value; others may lower either measure.
    if (merit_.residual < 1e-4 && -length * slope_ > frame_.objective_scale * merit_.residual) {
      if (next.value > merit_.value + 1e-4 * length * slope_ + noise) continue;
    } else {
      const Merit corner{(1 - 1e-5) * merit_.residual,
                         merit_.value - 1e-5 * frame_.objective_scale * merit_.residual};
      if (dominates(corner)) continue;
      filter_.push_back(corner);
    }
    std::swap(point_, trial_);
    merit_ = next;
    return length;
  }
  return 0;
}

void Barrier::move_multipliers() {
  const int n = system_.variables();
  const double most = std::max(kToBoundary, 1 - std::max(level_, 1e-6));
  double length = 1;
  for (const Side& side : sides_) keep_positive(length, side.z, side.dz, most);
  for (int i = 0; i < system_.constraints(); ++i) {
    if (!system_.is_equation(i)) keep_positive(length, y_[i], -solution_[n + i], most);
  }
  for (Side& side : sides_) side.z += length * side.dz;
  for (int i = 0; i < system_.constraints(); ++i) y_[i] -= length * solution_[n + i];
}

// The largest scaled residual of the conditions for a minimiser at this mu.
double Barrier::error() const {
  double dual = 0;
  double primal = 0;
  auto side = sides_.begin();
  for (int j = 0; j < system_.variables(); ++j) {
    if (frame_.fixed[j] != 0) continue;
    double slope = system_.lagrangian_slope(j);
    double reach = std::max(frame_.scale[j], std::abs(point_.x[j]));
    for (; side != sides_.end() && side->variable == j; ++side) {
      slope -= side->sign * (side->z - mu_ * side->damping);
      dual = std::max(dual, side->z * distance(*side, point_));
      if (side->z > std::abs(slope)) reach = std::min(reach, distance(*side, point_));
    }
    dual = std::max(dual, std::abs(slope) * reach);
  }
  for (int i = 0; i < system_.constraints(); ++i) {
    dual = std::max(dual, y_[i] * point_.slack[i]);
    primal = std::max(
        primal, std::abs(system_.constraint(i) + delta_[i] * y_[i] - point_.slack[i]) / frame_.row_scale[i]);
  }
  return std::max(primal, dual / frame_.objective_scale);
}

Barrier::Outcome Barrier::step(Monitor& monitor) {
  if (!factor(monitor)) return Outcome::failed;
  find_direction();
  const double length = search_line();
  if (length > 0) {
    move_multipliers();
  } else {
    // With w taking up the residual the point is feasible, and the next direction one of descent.
    system_.evaluate(point_.x);
    for (int i = 0; i < system_.constraints(); ++i) point_.w[i] = point_.slack[i] - system_.constraint(i);
    set_level(level_);
    convexifier_ = last_convexifier_ = std::max(100 * convexifier_, level_);
    short_steps_ += 3;
  }
  short_steps_ = length < kShort || (convexifier_ > kStiff && violation() > level_)
                     ? short_steps_ + 1
                     : std::max(short_steps_ - 1, 0);
  system_.differentiate(frame_.fixed);
  system_.weigh(y_);
  if (level_ < kLateLevel) ++late_steps_;
  if (short_steps_ > kMostShort || late_steps_ > kMostLate) return Outcome::failed;
  if (violation_ == kInfinity) {
    // Until the first centre is reached, mu adapts to a start that is far away.
    if (system_.objective_size(frame_.scale) > 10 * frame_.objective_scale) {
      rescale(1);
      set_level(level_);
    } else if (length < kJam && merit_.residual > level_ && kRise * level_ <= 1) {
      set_level(kRise * level_);
    }
  }
  if (!(error() <= kCentred * level_)) return Outcome::moved;
  // Near a saddle point the error is small too, but it is slow to leave one once mu has fallen.
  const bool saddle = convexifier_ > 1e3 * level_ && steps_since_raise_ < 2;
  return saddle && ++delays_ <= kMostDelays ? Outcome::moved : Outcome::centred;
}

void Barrier::guess(Iterate& iterate) const {
  iterate.x = point_.x;
  iterate.y = y_;
  iterate.held = frame_.fixed;
  iterate.dropped.resize(y_.size());
  // Of a distance and its multiplier, whose product is mu, one vanishes: it is the smaller on its own scale,
  // and, which holds whatever the scales, it has fallen faster since the last centre.
  const auto binds = [&](double ratio, double last_ratio, double scale) {
    const double trend = last_ratio > 0 ? ratio / last_ratio : 1;
    return trend * trend * ratio * frame_.objective_scale < scale * scale;
  };
  for (const Side& side : sides_) {
    if (!binds(distance(side, point_) / side.z, side.last_ratio, frame_.scale[side.variable])) continue;
    iterate.held[side.variable] = 1;
  }
  for (int i = 0; i < system_.constraints(); ++i) {
    iterate.dropped[i] = static_cast<char>(
        !system_.is_equation(i) && !binds(point_.slack[i] / y_[i], last_ratios_[i], frame_.row_scale[i]));
  }
}

void Barrier::resume() {
  system_.evaluate(point_.x);
  system_.differentiate(frame_.fixed);
  system_.weigh(y_);
}

}  // namespace infimum::local
