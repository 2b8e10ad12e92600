// Scaled modified Bessel functions exp(-|x|) I_n(x). Over all integers n their sizes add up to 1.
#pragma once

#include <vector>

#include "infimum/types.hpp"

namespace infimum {

inline constexpr double kMaxBesselArgument = 700;

// Enclosures of exp(-|x|) I_n(x) for n = 0, ..., count - 1, where |x| <= kMaxBesselArgument.
std::vector<Interval> scaled_bessel(double x, int count);

// An upper bound on the sum of exp(-|x|) |I_n(x)| over all integers with |n| > degree.
double scaled_bessel_tail(double x, int degree);

}  // namespace infimum
