// Numbers of about 106 binary digits, and bounds on errors that are added up without directed rounding.
#pragma once

#include <cmath>

namespace checker::dense {

// high + low, with |low| <= 2^-53 |high|. An overflow gives NaN.
struct Twofold {
  double high = 0;
  double low = 0;
};

// Knuth's sum, which is exact.
inline Twofold exact_sum(double a, double b) {
  const double sum = a + b;
  const double part = sum - a;
  return {sum, (a - (sum - part)) + (b - part)};
}

// The upper 26 digits of a, by Veltkamp's splitting.
inline double head(double a) { return (0x1p27 + 1) * a - ((0x1p27 + 1) * a - a); }

inline Twofold operator+(Twofold a, Twofold b) {
  const Twofold sum = exact_sum(a.high, b.high);
  return exact_sum(sum.high, sum.low + (a.low + b.low));
}
inline Twofold operator-(Twofold a, Twofold b) { return a + Twofold{-b.high, -b.low}; }

// The product of the high parts is Dekker's, which is exact.
inline Twofold operator*(Twofold a, Twofold b) {
  const double product = a.high * b.high;
  const double x = head(a.high), y = head(b.high), s = a.high - x, t = b.high - y;
  const double rest = (((x * y - product) + x * t) + s * y) + s * t;
  return exact_sum(product, rest + (a.high * b.low + a.low * b.high));
}

inline double high(double a) { return a; }
inline double high(Twofold a) { return a.high; }

// But for underflow, a sum is off by at most kUnit (|a| + |b|) and a product by kUnit |a b|. For Twofold the
// true figures are below 4 and 9 times 2^-106.
template <class Number>
inline constexpr double kUnit = sizeof(Number) == sizeof(double) ? 0x1p-53 : 0x1p-101;

// kUnit times this is more than what 2^60 operations lose to underflow.
inline constexpr double kTiny = 0x1p-900;

// Errors are bounded to first order in kUnit, by sums and products of positive numbers that are rounded to
// nearest. This covers both neglects, as no chain has 2^30 operations.
inline double safely(double error) { return error * (1 + 0x1p-20) + kTiny; }

}  // namespace checker::dense
