// A bound for a sum of sines and cosines of linear forms, and of other terms.
//
// cos(sqrt(y)) is convex for 0 <= y <= pi^2, and its tangents there stay below -1 beyond. So for 0 < s < pi
// and every t,
//
//     cos t >= cos s - (sin s / 2 s) (t^2 - s^2).
//
// Each wave is written as a cos t with a >= 0, and is replaced by such a parabola or by -a. The sum is
// concave, so its least value on a box is at a corner. The other terms are bounded by interval arithmetic.
#pragma once

#include "formula/graph.hpp"

namespace checker {

class Waves {
 public:
  explicit Waves(const Graph& graph);

  // A lower bound on f, or -infinity. The hint has a digit j to the base 64 for each wave, eight to a number,
  // lowest first. It chooses s^2 = (2 j + 1) 5 / 64, or the constant for j = 63. The angle t is measured
  // from the crest that is nearest at the middle of the box.
  double hinted(const Sides& box, std::span<const double> hint);

 private:
  struct Term {
    size_t entry;
    Interval weight;
  };
  struct Wave {
    Interval amplitude, phase;
    std::vector<Term> frequencies;  // of the variables
  };

  std::vector<Term> terms(size_t root) const;
  void find_waves();
  Interval rest(const Sides& box);

  const Graph& graph_;
  bool found_ = false;
  std::vector<Wave> waves_;
  std::vector<Term> others_;
  std::vector<size_t> axes_;     // of the waves
  std::vector<uint8_t> needed_;  // whether the other terms depend on an entry
  std::vector<double> heights_, bends_, angles_, drops_;
  Values values_;
};

}  // namespace checker
