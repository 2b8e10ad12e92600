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

 private:
  // Returns the number of changes.
  int revise_active_set(Iterate& iterate, bool may_release);
  double error(const Iterate& iterate);
  bool step(Iterate& iterate, Monitor& monitor);

  NewtonSystem& system_;
  const Frame& frame_;
  std::vector<double> shift_;
  std::vector<double> solution_;
  double proximity_ = 0;
  int blocked_ = 0;
};

}  // namespace infimum::local
