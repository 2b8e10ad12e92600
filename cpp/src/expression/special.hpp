// The operations from log1p to the step, with their first two derivatives.
//
// The C library's log1p, expm1, erf and erfc are trusted to 32 units in the last place. Its lgamma is not
// used. Each enclosure is wide enough to hold a checker's.
#pragma once

#include "expression/intervals.hpp"

namespace infimum::graph::special {

// The derivative of the order 0, 1 or 2, in plain floating point. NaN where the function is undefined.
double compute(Operation operation, int order, double a);

// The same on the part of `a` where the function is defined. The first derivative also holds every difference
// quotient, and the second the remainder of every linearisation, even across the step.
Interval enclose(Operation operation, int order, Interval a);

Defined definedness(Operation operation, Interval a);

// +1 if the function is convex on the whole range, -1 if it is concave, and else 0.
int bend(Operation operation, Interval a);

}  // namespace infimum::graph::special
