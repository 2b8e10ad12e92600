// Minimises a sum of independent groups, one group at a time.
#pragma once

#include "decompose/terms.hpp"
#include "solve/stage.hpp"

namespace infimum {

using GroupRoute = Result (*)(const Formula& group, const Box& box, const Settings& settings, Stage& stage);

// `groups` add up to the formula. Each gets a short search of its graph, and `route` if that is not enough.
Result search_groups(const Formula& formula, graph::Groups groups, const Box& box, const Settings& settings,
                     Stage& stage, GroupRoute route);

}  // namespace infimum
