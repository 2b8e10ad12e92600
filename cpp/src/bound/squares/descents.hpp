// The search for good points of a fit, which keeps a share of the work throughout.
#pragma once

#include <optional>

#include "fit/marquardt.hpp"
#include "search/bounder.hpp"

namespace infimum::fitting {

// What the threads know of the best point.
struct Findings {
  std::mutex mutex;
  Point best;
  std::atomic<double> noise{0};           // the width of its value's enclosure
  std::atomic<double> sampled_share{0};   // of its squares, in the model's sample
  std::atomic<std::uint64_t> streams{0};  // of random numbers
};

class Descents {
 public:
  // For `records`, see Marquardt.
  Descents(const Model& model, const Box& box, Record& records, Findings& findings, std::uint64_t seed);

  // Descends on all rows, and offers the end if it is the best so far.
  void descend(std::vector<double> x, SearchState& state);
  // Descends from a random start, or now and then from `suggestion` if that is not empty.
  void explore(const std::vector<double>& suggestion, SearchState& state);
  // Takes note of other work, and explores if that has left the descents behind.
  void keep_up(std::uint64_t work, const std::vector<double>& suggestion, SearchState& state);

 private:
  Axes random_axes();
  std::vector<double> random_start(Marquardt& method);
  Point run(Marquardt& method, std::vector<double> x, double goal, SearchState& state);

  const Model& model_;
  const Box& box_;
  Findings& findings_;
  Random random_;
  Marquardt whole_;
  std::optional<Marquardt> sampled_;
  std::vector<double> tried_;  // the sample's minima from which a descent on all rows has started
  double other_work_ = 0;
  double own_work_ = 0;
  double fruitful_work_ = 0;  // own_work_ at the last clear improvement
};

}  // namespace infimum::fitting
