// The smooth functions of one argument, with their derivatives.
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
  kAbs,
  kEntropy  // a log a, which no column has as its operation
};

// `op` is kPow, kEntropy, or from kPowi to kAtan. An argument lies in the closure of the domain, and a result
// holds the values at those of its members where they exist.
struct Function {
  Op op;
  Interval exponent;  // of kPow, and the whole one of kPowi

  Interval value(Interval a) const;
  Interval slope(Interval a) const;
  Interval curvature(Interval a) const;
  // Whether the function is smooth on all of a, or else on its interior.
  bool is_smooth(Interval a, bool with_ends) const;
};

}  // namespace checker
