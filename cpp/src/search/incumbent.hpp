// The best point so far, and the level that a region's bound must reach.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "core/monitor.hpp"
#include "core/point.hpp"
#include "infimum/minimize.hpp"

namespace infimum {

// Safe to use from several threads.
class Incumbent {
 public:
  // Looks for good points near x, and passes each to keep(). Returns its work, as SearchState counts it.
  // Called from any thread, with no lock held.
  using Polisher = std::function<std::uint64_t(const std::vector<double>& x, Incumbent& incumbent)>;

  Incumbent(const Settings& settings, Monitor& monitor, Polisher polisher);

  // The best value here, or the cutoff if that is lower. Infinity while there is neither.
  double upper() const { return upper_; }
  double threshold() const { return threshold_; }
  // Whether a value below the target has been found.
  bool decided() const { return decided_; }
  // Nothing before the first keep().
  std::optional<Point> best() const;
  std::uint64_t offer(const std::vector<double>& x) { return polisher_(x, *this); }
  // Takes a point whose value is at least the minimum, if it is the first or beats the best. Says whether.
  bool keep(Point point);

 private:
  void set_levels(double value);

  const Settings& settings_;
  Monitor& monitor_;
  Polisher polisher_;
  mutable std::mutex mutex_;
  std::optional<Point> best_;
  std::atomic<double> upper_{kInfinity};
  std::atomic<double> threshold_{kInfinity};
  std::atomic<bool> decided_{false};
};

}  // namespace infimum
