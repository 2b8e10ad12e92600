// The heuristics that look for a global minimiser. Each is a run from one start, made in short steps.
#pragma once

#include "local/points/landscape.hpp"

namespace infimum::points {

class Run {
 public:
  Run(Landscape& landscape, Random& random) : landscape_(landscape), random_(random) {}
  virtual ~Run() = default;

  // Returns false once the run has ended.
  virtual bool step() = 0;
  // Has no coordinates until a value is finite.
  const Point& best() const { return best_; }

 protected:
  Landscape& landscape() const { return landscape_; }
  Random& random() const { return random_; }
  std::size_t pick(std::size_t count) const { return random_.bits() % count; }
  // Says whether the point is the best by more than rounding.
  bool note(const Vector& x, double value) {
    if (!(value < best_.value)) return false;
    const bool clearly = value + 1e-9 * std::abs(value) < best_.value;
    best_ = {x, value};
    return clearly;
  }

 private:
  Landscape& landscape_;
  Random& random_;
  Point best_;
};

// A run is longer, or its population larger, the greater its `effort`, which is at least 1. It stays near
// `start`, or looks everywhere if that is empty.
using MakeRun = std::unique_ptr<Run>(Landscape& landscape, Random& random, double effort,
                                     const Vector& start);

// Jumps from one local minimum to the next. For funnels, such as those of clusters and packings.
MakeRun hopping;
// Simulated annealing, one coordinate at a time. For variables that interact with few others.
MakeRun annealing;
// Differential evolution. For minima that share coordinates, or that lie on a lattice.
MakeRun evolution;
// Evolution with an adapted covariance matrix. For ripples on a bowl in any orientation, and for kinks.
MakeRun adaptation;

// The last takes d^2 operations for each point.
inline constexpr std::size_t kMaxAdaptedAxes = 200;

}  // namespace infimum::points
