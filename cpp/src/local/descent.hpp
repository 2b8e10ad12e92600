// Local descent. It only proposes points: an upper bound comes from Function::enclose.
#pragma once

#include <vector>

#include "core/monitor.hpp"
#include "core/point.hpp"
#include "infimum/minimize.hpp"

namespace infimum {

// Whether the box holds a whole period of the function along the axis.
bool wraps(const Function& function, const Box& box, int axis);

// Projected L-BFGS from `start`, which is first moved into the box. The value is a floating-point estimate.
Point descend(const Function& function, const Box& box, std::vector<double> start, Monitor& monitor);

// The point with an upper bound on the exact f(x) as its value: infinity where f may be undefined.
Point attained(const Function& function, std::vector<double> x);

// Descends from settings.starts, and from the best `descents` of the box's centre and random points. Returns
// the ends as attained(), best first; there is at least one, however soon the monitor stops.
std::vector<Point> multistart(const Function& function, const Box& box, const Settings& settings,
                              int descents, Monitor& monitor);

}  // namespace infimum
