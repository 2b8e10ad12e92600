#include "core/bessel.hpp"

#include "core/interval.hpp"

namespace infimum {

// I_n(x) = (x/2)^n / n! * sum_k (x/2)^(2k) n! / (k! (n + k)!). All terms are positive.
std::vector<Interval> scaled_bessel(double x, int count) {
  if (!(std::abs(x) <= kMaxBesselArgument)) throw InputError("a Bessel function's argument exceeds 700");
  const Interval half = exactly(std::abs(x)) * exactly(0.5);
  const double square = 0.25 * x * x;
  Interval leading = exp(exactly(-std::abs(x)));
  std::vector<Interval> values(count);
  for (int n = 0; n < count; ++n) {
    double term = 1;
    double sum = 1;
    double k = 1;
    for (double ratio = 1; ratio > 0.5 || term > 0x1p-60 * sum; ++k) {
      ratio = square / (k * (k + n));
      term *= ratio;
      sum += term;
    }
    // Each step rounds four times; the terms left out halve, so they add less than one more rounding.
    const Interval value = leading * around(sum, sum * gamma(4 * k + 2));
    values[n] = x < 0 && n % 2 == 1 ? -value : value;
    leading = leading * half / exactly(n + 1);
  }
  return values;
}

// I_(n+1)(x) <= I_n(x) x / (2 (n + 1)), so the terms from n >= x on at least halve.
double scaled_bessel_tail(double x, int degree) {
  const int last = std::max(degree, static_cast<int>(std::min(std::abs(x), kMaxBesselArgument))) + 12;
  const std::vector<Interval> values = scaled_bessel(std::abs(x), last + 1);
  double tail = values[last].upper;
  for (int n = last; n > std::max(degree, 0); --n) tail = add_up(tail, values[n].upper);
  return degree < 0 ? 1 : std::min(1.0, 2 * tail);
}

}  // namespace infimum
