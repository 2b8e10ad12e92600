// Which way a relaxation gains by missing a column's true value. Only that side needs cuts, and only such a
// miss calls for a split.
#pragma once

#include "bound/constrained/projection.hpp"

namespace infimum::constrained {

struct Pressure {
  // Whether sign * column is pressed down.
  bool lowers(double sign) const { return sign > 0 ? down : up; }

  bool down = false;
  bool up = false;
};

// For each column, on any box within `ranges`.
std::vector<Pressure> pressures(const lifted::Program& program, const Box& ranges);

}  // namespace infimum::constrained
