#include "arithmetic/special.hpp"

#include <array>

#include "arithmetic/elementary.hpp"

namespace checker {
namespace {

// An infinite end stands for large numbers.
Interval end_at(double x) { return {std::min(x, kLargest), std::max(x, -kLargest)}; }

template <class At>
Interval monotone(Interval a, const At& at) {
  return a.lo == a.hi ? at(a.lo) : hull(at(a.lo), at(a.hi));
}

// erf x = x erf'(x) (1 + q / 3 (1 + q / 5 (1 + ...))) with q = 2 x^2. For |x| <= 1, each bracket after the
// first lies in [1, 2].
Interval erf_near_zero(double x) {
  const Interval q = 2 * powi(x, 2);
  Interval bracket(1, 2);
  for (int k = 41; k >= 3; k -= 2) bracket = 1 + q / k * bracket;
  return x * (erf_slope(x) * bracket);
}

// For x >= 1, erfc x = erf'(x) / (2 (x + t_1)) with t_k = (k / 2) / (x + t_(k+1)) > 0: Laplace's fraction.
Interval laplace_tail(double x) {
  Interval t = kNonnegative;
  for (int k = 12 + static_cast<int>(240 / (x * x)); k >= 1; --k) t = 0.5 * k / (end_at(x) + t);
  return t;
}

Interval erfc_at(double x) {
  if (x < -1) return 2 - erfc_at(-x);
  return x <= 1 ? 1 - erf_near_zero(x) : erf_slope(end_at(x)) / (2 * (end_at(x) + laplace_tail(x)));
}

Interval erf_at(double x) {
  if (x < -1) return -erf_at(-x);
  return x <= 1 ? erf_near_zero(x) : 1 - erfc_at(x);
}

Interval log_erfc_at(double x) {
  if (x <= 1) return log1p(-erf_at(x));
  return -powi(end_at(x), 2) - log(sqrt(kPi) * (end_at(x) + laplace_tail(x)));
}

// h = erf' / erfc. Its derivative h (h - 2x) lies in (0, 2), so h rises and h - 2x falls.
struct Hazard {
  Interval h;
  Interval excess;

  explicit Hazard(double x) {
    if (x > 1) excess = 2 * laplace_tail(x);
    h = x > 1 ? 2 * end_at(x) + excess : erf_slope(end_at(x)) / erfc_at(x);
    if (x <= 1) excess = h - 2 * end_at(x);
  }
};

// The derivative of that order of log Gamma, for x >= 0. Gamma(z + 1) = z Gamma(z) leads to z >= 12. There
// Stirling's series, and each of its derivatives, is off by a share in [0, 1] of the first term left out.
Interval log_gamma_at(double x, int order) {
  constexpr std::array<std::array<double, 2>, 8> kBernoulli{
      {{1, 6}, {-1, 30}, {1, 42}, {-1, 30}, {5, 66}, {-691, 2730}, {7, 6}, {-3617, 510}}};
  if (x == kInfinity) return order == 2 ? 0 : Interval(order == 1 ? 709 : kLargest, kInfinity);
  Interval z = x;
  Interval shifts = order == 0 ? 1 : 0;
  for (int n = 1; z.lo < 12; ++n) {
    if (order == 0) shifts = shifts * z;
    if (order != 0) shifts += z.hi == 0 ? Interval(kLargest, kInfinity) : powi(1 / z, order);
    z = Interval(x) + n;
  }
  const Interval w = powi(1 / z, 2);
  Interval series = 0;
  for (int k = kBernoulli.size(); k >= 1; --k) {
    const int divisor = order == 0 ? 2 * k * (2 * k - 1) : order == 1 ? 2 * k : 1;
    const Interval term = Interval(kBernoulli[k - 1][0]) / (kBernoulli[k - 1][1] * divisor);
    series = k == kBernoulli.size() ? hull(term, 0) : term + w * series;
  }
  if (order == 0) return (z - 0.5) * (log(z) - 1) + (log(2 * kPi) - 1) / 2 + series / z - log(shifts);
  if (order == 1) return log(z) - 0.5 / z - w * series - shifts;
  return (1 + w * series) / z + w / 2 + shifts;
}

// For a >= 0. The function is convex, and its curvature falls.
Interval positive_log_gamma(Interval a, int order) {
  const Interval ends = monotone(a, [order](double x) { return log_gamma_at(x, order); });
  const bool has_trough = order == 0 && a.lo < 1.461632144968363 && a.hi > 1.461632144968362;
  return has_trough ? hull(ends, -0.12148629053584962) : ends;
}

// For a <= 0, by Gamma(a) Gamma(1 - a) = pi / sin(pi a).
Interval negative_log_gamma(Interval a, int order) {
  const Interval mirrored = positive_log_gamma(1 - a, order);
  const Interval sine = sin(kPi * a);
  if (order == 0) return log(kPi) - log(abs(sine)) - mirrored;
  if (sine.holds(0)) return kLine;
  return order == 1 ? mirrored - kPi * cos(kPi * a) / sine : powi(kPi / sine, 2) - mirrored;
}

}  // namespace

Interval erf_slope(Interval a) { return 2 / sqrt(kPi) * exp(-powi(a, 2)); }
Interval erf(Interval a) { return meet(monotone(a, erf_at), {-1, 1}); }
Interval erfc(Interval a) { return meet(monotone(a, erfc_at), {0, 2}); }

Interval log_erfc(Interval a, int order) {
  if (order == 0) return monotone(a, log_erfc_at);
  const Hazard first(a.lo);
  const Hazard last = a.lo == a.hi ? first : Hazard(a.hi);
  const Interval h = hull(first.h, last.h);
  return order == 1 ? -h : -meet(h * hull(first.excess, last.excess), {0, 2});
}

bool has_gamma_pole(Interval a, bool with_ends) {
  if (!with_ends && a.lo == a.hi) return false;
  if (a.lo < -0x1p52) return true;
  const double pole = std::min(whole_below(a.hi), 0.0);
  return with_ends ? pole >= a.lo : (pole == a.hi ? pole - 1 : pole) > a.lo;
}

Interval log_gamma(Interval a, int order) {
  if (a.lo >= 0) return positive_log_gamma(a, order);
  if (a.hi <= 0) return negative_log_gamma(a, order);
  return order > 0 ? kLine : hull(negative_log_gamma({a.lo, 0}, 0), positive_log_gamma({0, a.hi}, 0));
}

}  // namespace checker
