// Newton's method on the constraints and bounds that seem to be active, which corrects that guess as it goes.
// Small proximal terms in x and y make redundant constraints and flat directions harmless.
#pragma once

#include "local/iterate.hpp"
#include "local/newton_system.hpp"

namespace infimum::local {

class Polish {
 public:
  Polish(NewtonSystem& system, const Frame& frame) : system_(system), frame_(frame) {}

  // Returns whether the iterate has become a local minimiser, to within rounding. Gives up as soon as the
  // steps do not converge quickly.
  bool run(Iterate& iterate, Monitor& monitor);
  // The same without a guess: what is active or violated at x is taken to be active.
  bool run_from_point(Iterate& iterate, Monitor& monitor);

  // The lowest point met since forget() that was feasible to within rounding, if any. Some minimisers have no
  // multipliers, so run() reaches them and yet fails.
  const Iterate* lowest() const { return lowest_value_ < kInfinity ? &lowest_ : nullptr; }
  double lowest_value() const { return lowest_value_; }
  void forget() { lowest_value_ = kInfinity; }

 private:
  // Returns the number of changes.
  int revise_active_set(Iterate& iterate, bool may_release);
  double error(const Iterate& iterate);
  bool solve(const Iterate& iterate, Monitor& monitor);
  void note_if_lowest(const Iterate& iterate);
  bool step(Iterate& iterate, Monitor& monitor);

  NewtonSystem& system_;
  const Frame& frame_;
  std::vector<double> shift_;
  std::vector<double> solution_;
  double proximity_ = 0;
  int blocked_ = 0;         // the variables that the last step put on a bound
  double violation_ = 0;    // the constraints' part of error()
  double step_length_ = 0;  // of the last step, relative to x
  Iterate lowest_;
  double lowest_value_ = kInfinity;
};

}  // namespace infimum::local
