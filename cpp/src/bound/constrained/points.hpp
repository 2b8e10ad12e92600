// The search for feasible points, and the best of them.
#pragma once

#include <memory>
#include <mutex>

#include "bound/constrained/ranges.hpp"
#include "core/random.hpp"
#include "feasible/witness.hpp"
#include "local/constrained.hpp"
#include "search/incumbent.hpp"

namespace infimum::constrained {

inline constexpr int kDescentIterations = 100;

// Threads share it.
class BestPoints {
 public:
  BestPoints(const lifted::Program& program, const Settings& settings, Incumbent& incumbent, Monitor& monitor)
      : program_(program), settings_(settings), incumbent_(incumbent), monitor_(monitor) {}

  // Tries to prove a point that would be the best. If that fails, its value may still serve as a cutoff: the
  // lower bound is true whatever the cutoff. Returns whether the incumbent has changed.
  // A search that roams far finds points that only rounding makes low or feasible, so it sets `needs_proof`.
  bool consider(LocalPoint point, bool needs_proof = false);
  // Whether a point of this value would clearly be the best.
  bool is_record(double value) const { return value + settings_.tolerance(value) < incumbent_.upper(); }
  // From now on no point is taken.
  void freeze() { frozen_ = true; }
  // The lowest nearly feasible point, or null.
  std::shared_ptr<const LocalPoint> lowest() const;
  std::optional<Witness> witness() const;

 private:
  bool is_worth_proving(const LocalPoint& point, double tolerance);

  const lifted::Program& program_;
  const Settings& settings_;
  Incumbent& incumbent_;
  Monitor& monitor_;
  mutable std::mutex mutex_;
  std::shared_ptr<const LocalPoint> lowest_;
  std::optional<Witness> witness_;
  bool frozen_ = false;
  int failures_ = 0;  // of proofs, since the lowest value fell
};

// One thread's local searches.
class Explorer {
 public:
  Explorer(const Network& network, BestPoints& best, Random random)
      : program_(network.program), best_(best), solver_(program_), ranges_(network), random_(random) {}

  // Integer variables are rounded into `box` and fixed. Both return whether the incumbent has changed.
  bool descend(std::span<const double> start, const Box& box, Monitor& monitor);
  bool descend_from_random(const Box& box, Monitor& monitor);
  // Where descend() ends, without offering the point. Nothing if the integers cannot be rounded.
  std::optional<LocalPoint> reach(std::span<const double> start, const Box& box, Monitor& monitor);
  std::size_t work() const { return work_ + ranges_.work(); }

 private:
  bool round(std::vector<double>& x, const Box& box);

  const lifted::Program& program_;
  BestPoints& best_;
  LocalSolver solver_;
  Ranges ranges_;
  Random random_;
  std::size_t work_ = 0;
};

// The value of each essential column, in floating point.
std::vector<double> columns_at(const lifted::Program& program, std::span<const double> x);

}  // namespace infimum::constrained
