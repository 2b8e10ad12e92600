#include "search/incumbent.hpp"

#include <algorithm>

namespace infimum {

Incumbent::Incumbent(const Settings& settings, Monitor& monitor, Polisher polisher)
    : settings_(settings), monitor_(monitor), polisher_(std::move(polisher)) {
  set_levels(kInfinity);
}

std::optional<Point> Incumbent::best() const {
  const std::scoped_lock lock(mutex_);
  return best_;
}

bool Incumbent::keep(Point point) {
  const std::scoped_lock lock(mutex_);
  if (best_ && !(point.value < best_->value)) return false;
  monitor_.report(-kInfinity, point.value, point.x);
  set_levels(point.value);
  best_ = std::move(point);
  return true;
}

void Incumbent::set_levels(double value) {
  const double upper = std::min(value, settings_.cutoff);
  const double tolerance = settings_.tolerance(upper);
  // A little room is left, so that regions closed earlier still meet the final tolerance.
  double threshold = std::isfinite(upper) ? add_up(upper, -0.99 * tolerance) : upper;
  if (settings_.target) {
    // Unless the best value all but equals the target, the target alone decides.
    const double target = *settings_.target;
    threshold = upper - target > 1e-4 * tolerance ? target : std::min(threshold, target);
    decided_ = value < target;
  }
  upper_ = upper;
  threshold_ = threshold;
}

}  // namespace infimum
