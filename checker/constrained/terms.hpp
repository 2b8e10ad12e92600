// The infimum of a term of a combination, which stands for any blend of tangents, secants and planes.
#pragma once

#include "arithmetic/function.hpp"

namespace checker {

struct Multipliers {
  double lambda = 0;
  double mu = 0;
  double nu = 0;
};

// A lower bound, below +infinity, on lambda op(a, b) + mu a + nu b. The ranges lie in the closure of the
// domain. For kPowi, b is the exponent; with one operand nu is 0. `op` is kMul, or kPow or later.
// With `whole`, only the whole numbers in a count, and its ends are whole.
double infimum(Op op, Multipliers m, Interval a, Interval b, bool whole = false);

}  // namespace checker
