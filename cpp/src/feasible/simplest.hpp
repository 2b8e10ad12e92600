#pragma once

#include <optional>

#include "core/rational.hpp"

namespace infimum::feasible {

// A fraction or a decimal within `distance` of x, if there is one so short that this is unlikely to be
// chance.
std::optional<Rational> simple_neighbour(double x, double distance);

}  // namespace infimum::feasible
