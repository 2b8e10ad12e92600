// What one nonlinear operation says of its result and of its operands, where it is defined.
//
// A checker repeats these steps with other arithmetic, and must not find less. So whatever is not rounded
// correctly is padded by more than the checker's own error.
#pragma once

#include "lifted/program.hpp"

namespace infimum::constrained {

using lifted::Column;
using lifted::Operation;

inline constexpr Interval kEmpty{kInfinity, -kInfinity};
inline bool is_empty(Interval a) { return a.lower > a.upper; }
inline double width(Interval a) { return a.upper - a.lower; }

// Wider by that share of each end's size.
Interval padded(Interval a, double share);

// The left operand, less what lies outside the domain. Empty if the operation is nowhere defined.
Interval within_domain(const Column& column, Interval a, Interval b);
// The result, for `a` within the domain.
Interval image(const Column& column, Interval a, Interval b);
// What each operand must lie in for the result to lie in v.
Interval left_preimage(const Column& column, Interval v, Interval a, Interval b);
Interval right_preimage(const Column& column, Interval v, Interval a, Interval b);

}  // namespace infimum::constrained
