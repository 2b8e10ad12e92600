// Directed rounding without switching rounding modes. Assumes IEEE binary64 with round-to-nearest and
// gradual underflow, and a correctly rounded fma and sqrt.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

#ifdef __FAST_MATH__
#error "bounds do not hold under -ffast-math"
#endif

namespace infimum {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kUnitRoundoff = 0x1p-53;
// Covers the absolute error of 2^60 operations that underflow.
inline constexpr double kUnderflow = 0x1p-1000;
// From this size on, the rounding error of a product or a quotient is itself a binary64 number.
inline constexpr double kExactResidual = 0x1p-900;
// What is assumed of libm: exp, log, sin, cos, tanh and the like are within this many ulps.
inline constexpr int kLibmUlps = 4;

// The next number above x. NaN and +infinity stay.
inline double up(double x) {
  if (!(x < kInfinity)) return x;
  if (x == 0) return std::numeric_limits<double>::denorm_min();
  return std::bit_cast<double>(std::bit_cast<std::int64_t>(x) + (x > 0 ? 1 : -1));
}

inline double down(double x) { return -up(-x); }

// At least n u / (1 - n u), the relative error of n roundings, for n < 2^45. The margin also covers a few
// roundings in the error term that uses it.
inline double gamma(double n) { return n * kUnitRoundoff * 1.01; }

// An upper bound on a non-negative quantity that was computed as x, by sums and products of non-negative
// numbers, with at most n roundings on any path. Underflow is not included.
inline double inflate(double x, double n) { return x * (1 + gamma(n + 4)); }

// a + b - fl(a + b), exactly.
inline double sum_error(double a, double b, double sum) {
  const double shifted = sum - a;
  return (a - (sum - shifted)) + (b - shifted);
}

// The next number above a finite, non-zero x if `inexact`, else x. A branch here would be unpredictable.
inline double up_if(bool inexact, double x) {
  const auto bits = std::bit_cast<std::uint64_t>(x);
  const std::uint64_t step = 1 - 2 * (bits >> 63U);
  return std::bit_cast<double>(bits + (step & -static_cast<std::uint64_t>(inexact)));
}

// These return exact results unchanged, and round the others in the direction named.
inline double add_up(double a, double b) {
  const double sum = a + b;
  if (std::abs(sum) < 0x1p1022) return up_if(!(sum_error(a, b, sum) <= 0), sum);
  if (std::isinf(a) || std::isinf(b)) return sum;
  return sum_error(a, b, sum) <= 0 ? sum : up(sum);
}

inline double add_down(double a, double b) { return 0.0 - add_up(-a, -b); }

// Zero times infinity is zero, as the ends of intervals need.
inline double mul_up(double a, double b) {
  const double product = a * b;
  if (std::abs(product) >= kExactResidual && std::abs(product) < kInfinity) {
    return up_if(std::fma(a, b, -product) > 0, product);
  }
  if (a == 0 || b == 0) return 0;
  if (std::isinf(a) || std::isinf(b)) return product;
  if (std::abs(product) < kExactResidual) return product == 0 && (a < 0) != (b < 0) ? 0 : up(product);
  return std::fma(a, b, -product) <= 0 ? product : up(product);
}

inline double mul_down(double a, double b) { return 0.0 - mul_up(-a, b); }

inline double div_up(double a, double b) {
  const double quotient = a / b;
  if (a == 0 || std::isinf(a) || std::isinf(b)) return quotient;
  if (std::abs(a) < kExactResidual || std::abs(quotient) < kExactResidual) return up(quotient);
  const double excess = std::fma(quotient, b, -a);
  return (b > 0 ? excess >= 0 : excess <= 0) ? quotient : up(quotient);
}

inline double div_down(double a, double b) { return 0.0 - div_up(-a, b); }

// Bounds on the exact value of a libm function that returned y.
inline double libm_up(double y) {
  if (std::isinf(y)) return y > 0 ? y : -0x1p1023;
  return up(y + (std::abs(y) * (2 * kLibmUlps * kUnitRoundoff) + kUnderflow));
}

inline double libm_down(double y) { return -libm_up(-y); }

// A number of [lower, upper] next to its centre.
inline double midpoint(double lower, double upper) {
  const double centre = 0.5 * lower + 0.5 * upper;
  return centre < lower ? lower : (centre > upper ? upper : centre);
}

}  // namespace infimum
