// The functions of one argument other than abs, with their derivatives.
#pragma once

#include "arithmetic/interval.hpp"

namespace checker {

// In the order of OPERATIONS in infimum/verify/constrained/program.py.
enum class Op : uint8_t {
  kVar,
  kPi,
  kAdd,
  kMul,
  kDiv,
  kPow,
  kMin,
  kMax,
  kPowi,
  kSqrt,
  kExp,
  kLog,
  kSin,
  kCos,
  kTan,
  kTanh,
  kAtan,
  kLog1p,
  kExpm1,
  kSoftplus,  // log(1 + e^a)
  kErf,
  kErfc,
  kLogErfc,
  kLogGamma,  // log |Gamma(a)|
  kEntropy,   // a log a, and 0 at 0
  kHuber,     // a^2 / 2 for |a| <= 1, and else |a| - 1/2
  kStep,      // 1 for a > 0, and else 0
  kAbs
};

// `op` is kPow, or from kPowi to kStep. An argument lies in the closure of the domain, and a result holds the
// values at those of its members where they exist. The slope of kStep holds its difference quotients, and the
// curvature of kHuber those of its slope.
struct Function {
  Op op;
  Interval exponent;  // of kPow, and the whole one of kPowi

  Interval value(Interval a) const;
  Interval slope(Interval a) const;
  Interval curvature(Interval a) const;
  // Whether the function is smooth on all of a, or else on its interior.
  bool is_smooth(Interval a, bool with_ends) const;
  // Whether it is defined on all of a, which may be any interval.
  bool is_defined(Interval a) const;
  // The closure of the domain.
  Interval domain() const;
};

}  // namespace checker
