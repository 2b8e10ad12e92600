// Chebyshev series of functions of one variable. Throughout, x = m + h t runs over a side for t in [-1, 1].
#pragma once

#include <cstddef>
#include <vector>

#include "arithmetic/interval.hpp"
#include "dense/twofold.hpp"

namespace checker::dense {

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
