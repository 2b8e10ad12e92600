#include "search/incumbent.hpp"

#include <algorithm>

namespace infimum {

// The search itself finds the better basins, so one descent is enough to start it.
Incumbent::Incumbent(const Function& function, const Box& box, const Settings& settings, Monitor& monitor)
    : function_(function), box_(box), settings_(settings), monitor_(monitor) {
  keep(multistart(function, box, settings, 1, monitor).front());
}

Point Incumbent::best() const {
  const std::scoped_lock lock(mutex_);
  return best_;
}

void Incumbent::offer(const std::vector<double>& x) {
  std::vector<double> start = x;
  for (int l = 0; l < box_.dimension(); ++l) {
    start[l] = std::isnan(x[l]) ? box_.lower[l] : std::clamp(x[l], box_.lower[l], box_.upper[l]);
  }
  Point end = attained(function_, descend(function_, box_, start, monitor_).x);
  // Where rounding drowns f in binary64, descent can lead away from a good start.
  const double estimate = function_.value(end.x.data(), nullptr);
  if (end.x != start && !(std::abs(estimate - end.value) <= 0.01 * settings_.tolerance(end.value))) {
    keep(attained(function_, start));
  }
  keep(std::move(end));
}

void Incumbent::keep(Point point) {
  const std::scoped_lock lock(mutex_);
  if (!best_.x.empty() && !(point.value < best_.value)) return;
  best_ = std::move(point);
  monitor_.report(-kInfinity, best_.value, best_.x);
  const double upper = std::min(best_.value, settings_.cutoff);
  const double tolerance = settings_.tolerance(upper);
  // A little room is left, so that regions closed earlier still meet the final tolerance.
  double threshold = std::isfinite(upper) ? add_up(upper, -0.99 * tolerance) : upper;
  if (settings_.target) {
    // Unless the best value all but equals the target, the target alone decides.
    const double target = *settings_.target;
    threshold = upper - target > 1e-4 * tolerance ? target : std::min(threshold, target);
    decided_ = best_.value < target;
  }
  upper_ = upper;
  threshold_ = threshold;
}

}  // namespace infimum
