// Local descent. It only proposes points: an upper bound comes from Function::enclose.
#pragma once

#include <vector>

#include "core/monitor.hpp"
#include "core/point.hpp"
#include "infimum/minimize.hpp"

namespace infimum {

// Whether the box holds a whole period of the function along the axis.
bool wraps(const Function& function, const Box& box, int axis);

struct DescentPlan {
  // The largest change of a coordinate in the first step, as a share of half its side.
  double first_step = 0.25;
  // The descent may stop early once it seems to end above this.
  double bar = kInfinity;
};

// Projected L-BFGS from `start`, which is first moved into the box. The value is a floating-point estimate.
Point descend(const Function& function, const Box& box, std::vector<double> start, Monitor& monitor,
              const DescentPlan& plan = {});

// The point with an upper bound on the exact f(x) as its value: infinity where f may be undefined.
Point attained(const Function& function, std::vector<double> x);

// Descends from settings.starts, and from the best `descents` of the box's centre and random points. Returns
// the ends as attained(), best first; there is at least one, however soon the monitor stops.
std::vector<Point> multistart(const Function& function, const Box& box, const Settings& settings,
                              int descents, Monitor& monitor);

}  // namespace infimum
