// Chebyshev series of functions of one variable. Throughout, x = m + h t runs over a side for t in [-1, 1].
#pragma once

#include <cstddef>
#include <vector>

#include "arithmetic/interval.hpp"
#include "arithmetic/twofold.hpp"

namespace checker::dense {

inline double high(double a) { return a; }
inline double high(Twofold a) { return a.high; }

// But for underflow, a sum is off by at most kUnit (|a| + |b|) and a product by kUnit |a b|.
template <class Number>
inline constexpr double kUnit = sizeof(Number) == sizeof(double) ? 0x1p-53 : 0x1p-101;

// kUnit times this is more than what 2^60 operations lose to underflow.
inline constexpr double kTiny = 0x1p-900;

// Errors are bounded to first order in kUnit, by sums and products of positive numbers that are rounded to
// nearest. This covers both neglects, as no chain has 2^30 operations.
inline double safely(double error) { return error * (1 + 0x1p-20) + kTiny; }

// As in verify/products.py.
enum class Family : uint8_t { kPower, kChebyshev, kWave, kRadians, kBump };

// The factors of one axis.
struct Factors {
  struct Factor {
    double n;  // rounded to nearest
    double shift;
  };

  Family family;
  Interval domain;
  std::vector<Factor> members;

  bool polynomial() const { return family <= Family::kChebyshev; }
  // The largest |n|, which is the degree of a polynomial.
  double highest() const;
};

// sum_k terms[k] T_k(t), which is within `error` of a function.
template <class Number>
struct Series {
  std::vector<Number> terms;
  double error = 0;

  // The sum of the sizes of the terms.
  double norm() const {
    double sum = 0;
    for (const Number& term : terms) sum += std::abs(high(term));
    return sum;
  }
};

// The series of x^n, or of T_n on `domain`, for each n < count. None if the domain is out of range.
template <class Number>
std::vector<Series<Number>> polynomials(Family family, Interval domain, Interval side, size_t count);

// The series of each member on a bounded side; none if they would be too long. Those of waves and bumps are
// cut off at about 2^-digits.
std::vector<Series<Twofold>> series_of(const Factors& factors, Interval side, int digits);

}  // namespace checker::dense
