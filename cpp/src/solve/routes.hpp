// The one place that chooses how a problem is searched.
#pragma once

#include "infimum/problem.hpp"

namespace infimum {

// Brackets the minimum of a problem whose sense is `minimize`.
Result route(const Problem& problem, const Settings& settings);

}  // namespace infimum
