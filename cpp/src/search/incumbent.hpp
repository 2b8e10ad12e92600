// The best point so far, and the level that a region's bound must reach.
#pragma once

#include <atomic>
#include <mutex>

#include "local/descent.hpp"

namespace infimum {

// Safe to use from several threads.
class Incumbent {
 public:
  Incumbent(const Function& function, const Box& box, const Settings& settings, Monitor& monitor);

  // The best value here, or the cutoff if that is lower.
  double upper() const { return upper_; }
  double threshold() const { return threshold_; }
  // Whether a value below the target has been found.
  bool decided() const { return decided_; }
  Point best() const;
  // Descends from x, and keeps the better of the start and the end if that beats the best so far.
  void offer(const std::vector<double>& x);

 private:
  void keep(Point point);

  const Function& function_;
  const Box& box_;
  const Settings& settings_;
  Monitor& monitor_;
  mutable std::mutex mutex_;
  Point best_;
  std::atomic<double> upper_{kInfinity};
  std::atomic<double> threshold_{kInfinity};
  std::atomic<bool> decided_{false};
};

}  // namespace infimum
