// Bounds a series on each region by a dense Chebyshev polynomial.
#pragma once

#include "infimum/minimize.hpp"
#include "infimum/series.hpp"
#include "search/bounder.hpp"

namespace infimum {

// The largest degree of a polynomial in any one variable.
inline constexpr int kMaxDenseDegree = 2000;

// Throws InputError if the series cannot be expanded within these settings.
BounderFactory dense_bounders(const Series& series, const Box& box, const Settings& settings);

}  // namespace infimum
