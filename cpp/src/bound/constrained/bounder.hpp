// Bounds a lifted program on each region, whose box has a range for every column.
#pragma once

#include "bound/constrained/points.hpp"
#include "bound/constrained/ranges.hpp"
#include "search/bounder.hpp"

namespace infimum::constrained {

// All three must outlive the bounders.
BounderFactory bounders(const Network& network, BestPoints& points, const Settings& settings);

}  // namespace infimum::constrained
