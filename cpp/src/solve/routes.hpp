// The one place that chooses how a problem is searched.
#pragma once

#include "infimum/problem.hpp"
#include "solve/stage.hpp"

namespace infimum {

// Brackets the minimum of a problem whose sense is `minimize`.
Result route(const Problem& problem, const Settings& settings, const Advisor& advisor = {});

// For a formula that is defined on the box and does not fall into groups: tries its graph, its table if it
// is a fit, its forms as a series and its cells, each from the best point so far, until one settles the
// matter.
Result route_connected(const Formula& formula, const Box& box, const Settings& settings, Stage& stage);

}  // namespace infimum
