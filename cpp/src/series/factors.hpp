// The univariate factors of a series, and their Chebyshev series on an interval.
#pragma once

#include <cstddef>
#include <cstdint>
#include <numbers>
#include <vector>

#include "core/twofold.hpp"

namespace infimum {

inline constexpr double kTwoPi = 2 * std::numbers::pi;

enum class FactorKind : std::uint8_t {
  power,      // x^key
  chebyshev,  // T_key(x)
  wave,       // cos(2 pi key x) for key >= 0, sin(-2 pi key x) for key < 0
  bump,       // exp(scale (cos 2 pi (x - key) - 1)), or 1 for an infinite key
};

// Factor j at m + h t is within errors[j] of sum_k rows[j * length + k] T_k(t), for all t in [-1, 1].
// The rows' radii are zero.
struct FactorSeries {
  int length = 0;
  std::vector<Twofold> rows;
  std::vector<double> errors;

  const Twofold* row(std::size_t factor) const { return &rows[factor * length]; }
};

// The distinct factors that occur on one axis.
struct Factors {
  FactorKind kind = FactorKind::power;
  std::vector<double> keys;  // ascending
  double scale = 0;
  // Polynomial factors take the argument (x - centre) stretch.
  Twofold centre{};
  Twofold stretch{1};

  bool polynomial() const { return kind == FactorKind::power || kind == FactorKind::chebyshev; }
  // Floating-point values and derivatives of all factors at x.
  void evaluate(double x, double* values, double* slopes) const;
  // The series of polynomial factors, in double-double.
  FactorSeries polynomial_series(double lower, double upper) const;
  // The series of periodic factors, by interpolation at `nodes` Chebyshev points.
  FactorSeries interpolate(double lower, double upper, int nodes) const;
  // A bound on the error of interpolating a periodic factor, in exact arithmetic.
  double interpolation_error(std::size_t factor, double half_width, int nodes) const;
};

// The fractional part of x, in [-1/2, 1/2]. It is exact.
inline double turns(double x) { return x - std::nearbyint(x); }

}  // namespace infimum
