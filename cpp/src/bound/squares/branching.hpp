// Where to cut a box of a fit.
#pragma once

#include "bound/squares/relaxation.hpp"
#include "search/bounder.hpp"

namespace infimum::fitting {

struct FitRegion final : Region {
  // What the last cut of an axis was meant to gain, and how many cuts in a row have failed to.
  struct History {
    float loss = 0;
    int failures = 0;
  };

  std::size_t bytes() const override { return 2 * x.size() * sizeof(double); }

  std::vector<double> x;  // the relaxation's point
  std::vector<History> cuts;
  int last_axis = -1;
  int axis = -1;  // where to cut; -1 for nowhere
  double point = 0;
};

// The axis that has shrunk least.
void cut_widest(FitRegion& region, const Box& whole);

// The axis with the largest loss. Without one, the choice stays.
void cut_weakest(FitRegion& region, const Losses& losses, const std::vector<int>& linear, double goal);

// Cuts a linear parameter at zero, or else takes off most of what lies far from the relaxation's point. False
// if the axis is too short.
bool trim(FitRegion& region, int axis);

Branch take_cut(const FitRegion& region);

}  // namespace infimum::fitting
