// A point with its multipliers, and the frame in which the two phases of the constrained solver measure it.
#pragma once

#include <vector>

namespace infimum::local {

// The bounds of one solve, and typical sizes. Newton's method needs no scaling, but its safeguards do.
struct Frame {
  std::vector<double> lower;
  std::vector<double> upper;
  std::vector<char> fixed;
  std::vector<double> scale;      // of each variable
  std::vector<double> row_scale;  // the change of each constraint over such a distance
  double objective_scale = 1;     // and that of the objective
};

struct Iterate {
  std::vector<double> x;
  std::vector<double> y;      // the multipliers of the constraints
  std::vector<char> held;     // the variables that seem to be at a bound, and are put on it by the polish
  std::vector<char> dropped;  // the inequalities that seem not to bind
};

}  // namespace infimum::local
