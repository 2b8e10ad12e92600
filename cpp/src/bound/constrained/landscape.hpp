// A problem with constraints, integers or open sides, as the search for good points sees it.
#pragma once

#include "bound/constrained/points.hpp"
#include "local/points/landscape.hpp"

namespace infimum::constrained {

// Any feasible point is lower than any other, and these are ranked by their violation. The ends of descents
// go to `best` if they can be proved. `ranges` holds every feasible point.
std::unique_ptr<points::Landscape> landscape_of(const Network& network, const Box& ranges, BestPoints& best,
                                                Monitor& monitor);

}  // namespace infimum::constrained
