#include "local/barrier.hpp"

#include <algorithm>
#include <numbers>

#include "core/random.hpp"

namespace infimum::local {
namespace {

constexpr double kFirstLevel = 1e-2;
constexpr double kPush = 1e-2;
constexpr double kSlackPush = 1e-2;
constexpr double kSoftness = 0.5;
constexpr double kLeastDelta = 1e-10;
constexpr double kLeastConvexifier = 1e-12;
constexpr double kFirstConvexifier = 1e-2;
constexpr double kReach = 100;
constexpr double kDamping = 1e-2;
constexpr double kCentred = 30;
constexpr double kFall = 0.1;
constexpr double kPower = 1.5;
constexpr double kShrink = 0.1;
constexpr double kToBoundary = 0.99;
constexpr double kGrow = 8;
constexpr double kRelax = 4;
constexpr double kLongest = 10;
constexpr double kStall = 0.7;
constexpr double kShort = 1e-2;
constexpr double kMostShort = 12;
constexpr double kJam = 0.1;
constexpr double kRise = 3;
constexpr double kHighest = 1;
constexpr double kOutgrown = 10;
constexpr double kStalls = 2;
constexpr double kStallLevel = 10;
constexpr double kSlackShare = 1;
constexpr double kDrop = 1e-3;
constexpr double kDeepest = 1e-3;
constexpr double kUnbounded = 10;
constexpr double kRestart = 1;
constexpr double kOwnScale = 1e-2;
constexpr double kPrimalY = 0;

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

// Shortens `length` so that value + length * change keeps the fraction 1 - `most` of a positive value.
void keep_positive(double& length, double value, double change, double most) {
  if (length * change < -most * value) length = -most * value / change;
}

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
  Random random(0);
  // A pole or an overflow is left by ever larger random moves, and at last by shrinking towards zero.
  for (const double noise : {0.0, 1e-2, 1e-1, 1.0, -1e-1, -1e-3, -1e-6}) {
    for (std::size_t j = 0; j < x.size(); ++j) {
      double value = inside(static_cast<int>(j), x[j]);
      if (noise > 0) value += noise * frame_.scale[j] * random.uniform(-1, 1);
      if (noise < 0) value *= -noise * random.uniform();
      point_.x[j] = noise == 0 ? value : inside(static_cast<int>(j), value);
    }
    if (system_.complete(point_.x, inside)) return true;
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
    point_.slack[i] = std::max(std::max(system_.constraint(i), -kSlackShare * system_.constraint(i)),
                               kSlackPush * frame_.row_scale[i]);
    y_[i] = mu_ / point_.slack[i];
  }
  system_.weigh(y_);
  last_convexifier_ = 0;
  violation_ = kInfinity;
  stalls_ = short_steps_ = 0;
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
           std::max(system_.constraint_size(i, frame_.scale), kOwnScale * std::abs(system_.constraint(i))));
  }
}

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
  stalls_ = violation > kStall * violation_ && violation > kStallLevel * level_ ? stalls_ + 1 : 0;
  violation_ = violation;
  rescale(kShrink);
  set_level(std::max(std::min(kFall * level_, std::pow(level_, kPower)), kDeepest * level_));
  return stalls_ < kStalls;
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
    const double softness = delta_[i] * std::max(1.0, kLeastDelta / (kSoftness * level_));
    shift_[n + i] = -softness - (system_.is_equation(i) ? 0 : point_.slack[i] / y_[i]);
  }
  // While the curvature has been negative, it is likely to stay so.
  convexifier_ = convexifier_ > kDrop * level_ && last_convexifier_ > 0 ? convexifier_ / kRelax : 0;
  for (; convexifier_ < 1e20;) {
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
      convexifier_ = last_convexifier_ > 0 ? kRestart * last_convexifier_
                                           : std::max(level_, 1e-8) * kFirstConvexifier * 100;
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
  const double stiffening = std::max(1.0, kLeastDelta / (kSoftness * level_));
  for (int i = 0; i < system_.constraints(); ++i) {
    const double dy = -solution_[n + i];
    direction_.w[i] = delta_[i] * (y_[i] + stiffening * dy) - point_.w[i];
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
  short_steps_ = length < kShort ? short_steps_ + 1 : std::max(short_steps_ - 1, 0);
  system_.differentiate(frame_.fixed);
  system_.weigh(y_);
  if (short_steps_ > kMostShort) return Outcome::failed;
  if (violation_ == kInfinity) {
    // Until the first centre is reached, mu adapts to a start that is far away.
    if (system_.objective_size(frame_.scale) > kOutgrown * frame_.objective_scale) {
      rescale(1);
      set_level(level_);
    } else if (length < kJam && merit_.residual > level_ && kRise * level_ <= kHighest) {
      set_level(kRise * level_);
    }
  }
  return error() <= kCentred * level_ ? Outcome::centred : Outcome::moved;
}

void Barrier::guess(Iterate& iterate) const {
  iterate.x = point_.x;
  iterate.y = y_;
  iterate.held = frame_.fixed;
  iterate.dropped.resize(y_.size());
  // Of a distance and its multiplier, whose product is mu, the one that is smaller on its own scale vanishes.
  const auto binds = [&](double gap, double multiplier, double scale) {
    return gap * frame_.objective_scale < multiplier * scale * scale;
  };
  for (const Side& side : sides_) {
    if (!binds(distance(side, point_), side.z, frame_.scale[side.variable])) continue;
    iterate.held[side.variable] = 1;
  }
  for (int i = 0; i < system_.constraints(); ++i) {
    iterate.dropped[i] =
        static_cast<char>(!system_.is_equation(i) && !binds(point_.slack[i], y_[i], frame_.row_scale[i]));
  }
}

void Barrier::resume() {
  system_.evaluate(point_.x);
  system_.differentiate(frame_.fixed);
  system_.weigh(y_);
}

}  // namespace infimum::local
