// The error function and the logarithm of the gamma function, by series and continued fractions whose
// remainders are enclosed. All of it is interval arithmetic.
#pragma once

#include "arithmetic/interval.hpp"

namespace checker {

Interval erf(Interval a);
Interval erfc(Interval a);
Interval erf_slope(Interval a);

// These give the function's derivative of the order 0, 1 or 2.
Interval log_erfc(Interval a, int order);
// log |Gamma|. At a pole, the result holds its limit.
Interval log_gamma(Interval a, int order);

// Whether a, or else its interior, holds one of 0, -1, -2, ...
bool has_gamma_pole(Interval a, bool with_ends);

}  // namespace checker
