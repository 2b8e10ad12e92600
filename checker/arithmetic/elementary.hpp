// Elementary functions of intervals, without the C library's.
#pragma once

#include "arithmetic/interval.hpp"

namespace checker {

inline constexpr Interval kPi(0x1.921fb54442d18p+1, 0x1.921fb54442d19p+1);

Interval exp(Interval a);
// Of the positive members of a >= 0.
Interval log(Interval a);
// Of the members of a >= -1 other than -1.
Interval log1p(Interval a);
Interval expm1(Interval a);
Interval sin(Interval a);
Interval cos(Interval a);
// The whole line unless a is proved to hold no pole; else bounded.
Interval tan(Interval a);
Interval tanh(Interval a);
Interval atan(Interval a);

// a^n, with a^0 = 1. For n < 0, of the members other than 0.
Interval powi(Interval a, int64_t n);
// a^b for a >= 0, with 0^b = 0 for b > 0.
Interval pow(Interval a, Interval b);
// The x >= 0 with x^n in a, for a >= 0 and an n that excludes 0.
Interval root(Interval a, Interval n);

}  // namespace checker
