// Double-double numbers that carry their own error bound.
#pragma once

#include "core/interval.hpp"

namespace infimum {

// The exact number lies within `radius` of high + low. Exact operations leave the radius at zero.
// Overflow gives NaN.
struct Twofold {
  double high = 0;
  double low = 0;
  double radius = 0;

  // At least the distance from `high` to the exact number.
  double error() const { return inflate(std::abs(low) + radius, 1); }
  Interval interval() const { return exactly(high) + around(low, radius); }
};

inline Twofold normalized(double high, double low, double radius) {
  const double sum = high + low;
  return {sum, sum_error(high, low, sum), radius};
}

inline Twofold operator-(Twofold a) { return {-a.high, -a.low, a.radius}; }

inline Twofold operator+(Twofold a, Twofold b) {
  const double sum = a.high + b.high;
  const double residual = sum_error(a.high, b.high, sum);
  const double lows = a.low + b.low;
  const double rest = residual + lows;
  const double lost = std::abs(sum_error(a.low, b.low, lows)) + std::abs(sum_error(residual, lows, rest));
  return normalized(sum, rest, inflate(a.radius + b.radius + lost, 3));
}

inline Twofold operator-(Twofold a, Twofold b) { return a + -b; }

inline Twofold operator*(Twofold a, Twofold b) {
  const double product = a.high * b.high;
  const double residual = std::fma(a.high, b.high, -product);
  const bool plain_a = a.low == 0 && a.radius == 0;
  const bool plain_b = b.low == 0 && b.radius == 0;
  if ((plain_a && a.high == 0) || (plain_b && b.high == 0)) return {};
  if (plain_a && plain_b && std::abs(product) >= kExactResidual) return {product, residual, 0};
  const double first = a.high * b.low;
  const double second = a.low * b.high;
  const double third = a.low * b.low;
  const double lost = gamma(4) * (std::abs(residual) + std::abs(first) + std::abs(second) + std::abs(third));
  const double spread = (std::abs(a.high) + std::abs(a.low)) * b.radius +
                        a.radius * (std::abs(b.high) + std::abs(b.low) + b.radius);
  return normalized(product, residual + (first + second + third), inflate(lost + spread + kUnderflow, 8));
}

// With r = 1 - q a, 1 / a = q (1 + r + r^2 / (1 - r)).
inline Twofold reciprocal(Twofold a) {
  const Twofold guess{1 / a.high};
  Twofold rest = Twofold{1} - guess * a;
  const double size = magnitude(rest.interval());
  rest.radius = size < 0.5 ? add_up(rest.radius, mul_up(2 * size, size)) : kInfinity;
  return guess + guess * rest;
}

}  // namespace infimum
