#include "dense/factors.hpp"

#include "arithmetic/elementary.hpp"

namespace checker::dense {
namespace {

constexpr double kMostNodes = 96;
constexpr double kMostPolynomialTerms = 0x1p22;

Interval around(double nearest) {
  return nearest * Interval(1 - 0x1p-52, 1 + 0x1p-52) + Interval(-kTiny, kTiny);
}

Interval rate(Family family, double n) { return family == Family::kWave ? around(n) * kPi : around(n); }

Interval factor_at(Family family, Factors::Factor factor, Interval x) {
  if (family == Family::kBump) return exp(factor.n * (cos(2 * kPi * (x - factor.shift)) - 1));
  return cos(rate(family, factor.n) * x - kPi * factor.shift);
}

// If |f| <= M in the Bernstein ellipse of radius rho >= 2, its coefficients are at most 2 M rho^-k
// (Trefethen, Approximation Theory and Approximation Practice, Theorem 8.1). Interpolation at n Chebyshev
// nodes replaces each T_k, k >= n, by 0 or +-T_j, so it is off by at most 8 M rho^-n. Returns an n that makes
// this 2^-digits.
double nodes_needed(const Factors& factors, Interval half, int digits) {
  double least = half == 0 ? 1 : kInfinity;
  const Interval n = rate(factors.family, factors.highest());
  for (const unsigned j : {1U, 2U, 3U, 4U, 6U, 8U, 12U, 20U, 30U}) {
    const Interval rho(static_cast<double>(1U << j));
    const Interval height = half * (rho - 1 / rho) / 2;  // of the ellipse
    Interval growth = n * height;                        // log M
    if (factors.family == Family::kBump) {               // whose n is not negative
      const Interval e = exp(2 * kPi * height);
      growth = n * ((e + 1 / e) / 2 - 1);
    }
    least = std::min(least, -whole_below(-((growth * 1.4427 + (digits + 3)) / j).hi));
  }
  return least;
}

// c_k = (2 / n) sum_i f(t_i) cos(pi (2i + 1) k / 2n), with c_0 halved, at the nodes t_i = cos(pi (2i + 1) /
// 2n).
std::vector<Series<Twofold>> interpolate(const Factors& factors, Interval side, int digits) {
  const Interval half = Interval(side.hi) / 2 - Interval(side.lo) / 2;
  const double nodes = side.lo == side.hi ? 1 : nodes_needed(factors, half, digits);
  if (!(nodes <= kMostNodes)) return {};
  const auto n = static_cast<size_t>(nodes);
  std::vector<double> cosines;  // of pi k / 2n
  std::vector<Interval> points;
  double blur = 0;  // of the cosines
  for (size_t k = 0; k < 4 * n; ++k) {
    const Interval c = cos(kPi * static_cast<double>(std::min(k, 4 * n - k)) / (2 * nodes));
    cosines.push_back(c.middle());
    blur = std::max(blur, (c - c.middle()).size());
    if (k % 2 == 1 && k < 2 * n) points.push_back(meet(side.lo + half * (1 + c), side));
  }
  std::vector<Series<Twofold>> all;
  for (const Factors::Factor factor : factors.members) {
    Series<Twofold> series{std::vector<Twofold>(n), side.lo == side.hi ? 0 : powi(2, -digits).hi};
    for (size_t i = 0; i < n; ++i) {
      const Interval value = factor_at(factors.family, factor, points[i]);
      const double y = value.middle();
      series.error += 2 * ((value - y).size() + std::abs(y) * (blur + (nodes + 2) * kUnit<double>));
      for (size_t k = 0, angle = 0; k < n; ++k, angle += 2 * i + 1) {
        if (angle >= 4 * n) angle -= 4 * n;
        series.terms[k].high += y * ((k == 0 ? 1 : 2) / nodes) * cosines[angle];
      }
    }
    series.error = safely(series.error);
    all.push_back(std::move(series));
  }
  return all;
}

}  // namespace

double Factors::highest() const {
  double most = 0;
  for (const Factor& factor : members) most = std::max(most, std::abs(factor.n));
  return most;
}

// With y = m + h t mapped from the domain, p_(n+1) = y p_n for powers and 2 y p_n - p_(n-1) for Chebyshev
// polynomials. Here |y| <= reach, and m + h t is off by less than 14 kUnit reach. So a step, which rounds
// each term at most 5 times, is off by less than 40 kUnit reach (|p_n| + |p_(n-1)|). That error is passed on
// by the same recurrence. For Chebyshev polynomials it is multiplied by U_k(y), which is largest at y = reach
// >= 1: so e_(n+1) - e_n = e_n - e_(n-1) + 2 (reach - 1) e_n + the step's error.
template <class Number>
std::vector<Series<Number>> polynomials(Family family, Interval domain, Interval side, size_t count) {
  const bool chebyshev = family == Family::kChebyshev;
  const Number a{domain.lo}, b{domain.hi}, c{side.lo}, d{side.hi}, half{0.5};
  Number m = (c + d) * half, h = (d - c) * half;
  if (chebyshev) {
    if (!(high(b - a) > 0x1p-500 && high(b - a) < 0x1p500)) return {};
    const Number guess{1 / high(b - a)};
    const Number inverse = guess + guess * (Number{1} - (b - a) * guess);
    m = ((c - a) + (d - b)) * inverse;
    h = (d - c) * inverse;
  }
  const double reach = std::max(std::abs(high(m)) + high(h), chebyshev ? 1 : 0x1p-800) * (1 + 0x1p-48);
  std::vector<Series<Number>> all(1);
  all[0].terms.push_back(Number{1});
  all.reserve(count);
  double growth = 0;
  for (size_t n = 0; n + 1 < count; ++n) {
    const bool doubles = chebyshev && n > 0;
    const std::vector<Number>& p = all[n].terms;
    const Number constant = doubles ? m + m : m, slope = doubles ? h : h * half;
    std::vector<Number> next(side.lo == side.hi ? 1 : n + 2);
    for (size_t k = 0; k < p.size(); ++k) {  // 2 t T_k = T_(k+1) + T_|k-1|
      next[k] = next[k] + constant * p[k];
      if (doubles && k < all[n - 1].terms.size()) next[k] = next[k] - all[n - 1].terms[k];
      if (side.lo == side.hi) break;
      const Number part = slope * p[k];
      for (const size_t j : {k + 1, k == 0 ? 1 : k - 1}) next[j] = next[j] + part;
    }
    const double step =
        40 * kUnit<Number> * reach * (all[n].norm() + (doubles ? all[n - 1].norm() : 0)) + kTiny;
    growth += 2 * (reach - 1) * all[n].error + step;
    all.push_back({std::move(next), chebyshev ? all[n].error + growth : reach * all[n].error + step});
  }
  return all;
}
template std::vector<Series<double>> polynomials(Family, Interval, Interval, size_t);

std::vector<Series<Twofold>> series_of(const Factors& factors, Interval side, int digits) {
  if (factors.highest() == kInfinity) return {};
  if (!factors.polynomial()) return interpolate(factors, side, digits);
  const double count = factors.highest() + 1;
  if (count * (side.lo == side.hi ? 8 : count) > kMostPolynomialTerms) return {};
  const auto all = polynomials<Twofold>(factors.family, factors.domain, side, static_cast<size_t>(count));
  std::vector<Series<Twofold>> wanted;
  if (all.empty()) return wanted;
  for (const Factors::Factor factor : factors.members) wanted.push_back(all[static_cast<size_t>(factor.n)]);
  return wanted;
}

}  // namespace checker::dense
