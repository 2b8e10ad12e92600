#pragma once

#include <optional>

#include "core/rational.hpp"

namespace infimum::feasible {

// The first convergent of x's continued fraction that is within `distance` of it, provided that its
// denominator is too small for that to be chance.
std::optional<Rational> simple_neighbour(double x, double distance);

}  // namespace infimum::feasible
