// A bound for sums of many sines and cosines of linear forms, which is still good on boxes that are half a
// wavelength wide.
//
// Each wave is a cos(t) with a >= 0, and t is measured from the crest nearest to the box's centre. As a
// function of y = t^2 the cosine is convex up to pi^2, so each tangent there gives cos t >= p - q t^2 with
// q >= 0, for all t. The sum of these parabolas is concave in x, and is therefore least at a corner. The best
// tangents touch at the mean of t^2 under the worst mixture of corners, which Frank and Wolfe's method finds.
// The terms that are not waves are bounded by interval arithmetic.
#pragma once

#include "expression/intervals.hpp"

namespace infimum::graph {

// A formula as waves and a rest. Threads share it.
struct Waves {
  // Has no waves unless the formula has enough of them that couple its variables.
  Waves(Tape tape, const Box& whole);

  std::size_t size() const { return amplitudes.size(); }

  // Wave k is amplitudes[k] cos(phases[k] + sum_i frequencies[k * axes.size() + i] x[axes[i]]).
  std::vector<int> axes;
  std::vector<double> amplitudes, phases, frequencies;
  double error = 0;  // covers the rounding of these numbers, and of the phases at the corners of any box
  std::vector<Node> rest;
};

class WaveBound {
 public:
  explicit WaveBound(const Waves& waves) : waves_(waves) {}

  // May stop improving the bound once it reaches `goal`, or cannot.
  double bound(const Box& box, double goal);

  // The rest speaks of the last bound.
  // The tangent of each wave, in six bits, and eight of them to a number.
  void write_hint(std::vector<double>& hint) const;
  // Whether the waves turn so far in the box that derivatives say nothing, and matter more than the rest.
  bool is_wide() const { return wide_; }
  // For each variable, how far the waves turn along it.
  const std::vector<double>& turns() const { return turns_; }
  // About the value at the box's centre, and rather more.
  double middle_value() const;
  std::uint64_t work() const { return work_; }

 private:
  void find_corners(const Box& box);

  const Waves& waves_;
  std::size_t corners_ = 0;
  Interval rest_{};
  bool wide_ = false;
  std::uint64_t work_ = 0;
  std::vector<double> middles_;  // each wave's t at the centre
  std::vector<double> squares_;  // its t^2 at each corner
  std::vector<double> means_;    // and their mean under the present mixture
  std::vector<double> drops_;    // the sum of a q t^2 at each corner
  std::vector<double> turns_;
  std::vector<std::uint8_t> tangents_, best_;
  Intervals values_;
};

}  // namespace infimum::graph
