#include "series/factors.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <tuple>
#include <utility>

namespace infimum {
namespace {

// The error of cos(pi j / n) for 0 <= j <= 2 n: three roundings of an angle below 2 pi, and libm's own.
constexpr double kCosineError = (3 * 6.3 + 2 * kLibmUlps) * kUnitRoundoff;

// A Chebyshev series in t, with a bound on its distance from the function that it stands for.
struct Approximation {
  std::vector<Twofold> terms;
  double error = 0;
};

// (a + b t) p(t) - q(t), by t T_k = (T_(k+1) + T_|k-1|) / 2. The error is that of this step alone.
Approximation advance(Twofold a, Twofold b, const std::vector<Twofold>& p, const std::vector<Twofold>& q) {
  const bool flat = b.high == 0 && b.radius == 0;
  Approximation next{std::vector<Twofold>(std::max(p.size() + (flat ? 0 : 1), q.size()))};
  std::vector<Twofold>& terms = next.terms;
  const Twofold half = b * Twofold{0.5};
  for (std::size_t k = 0; k < q.size(); ++k) terms[k] = -q[k];
  for (std::size_t k = 0; k < p.size(); ++k) {
    terms[k] = terms[k] + a * p[k];
    if (flat) continue;
    const Twofold side = half * p[k];
    terms[k + 1] = terms[k + 1] + side;
    Twofold& below = terms[k == 0 ? 1 : k - 1];
    below = below + side;
  }
  double size = 0;
  for (Twofold& term : terms) {
    next.error += term.radius;
    term.radius = 0;
    size += std::abs(term.high);
  }
  next.error = inflate(next.error, static_cast<double>(terms.size()));
  while (terms.size() > 1 && std::abs(terms.back().high) < 0x1p-110 * size) {
    next.error = add_up(next.error, magnitude(terms.back().interval()));
    terms.pop_back();
  }
  return next;
}

// The least of the bounds over a grid of ellipses. Boxes have few distinct widths, so answers are kept.
double bump_error(double scale, double reach, int nodes) {
  constexpr std::size_t kMaxKept = 4096;
  thread_local std::map<std::tuple<double, int, double>, double> kept;
  if (kept.size() >= kMaxKept) kept.clear();
  const auto [entry, is_new] = kept.try_emplace({reach, nodes, scale});
  if (!is_new) return entry->second;
  double least = kInfinity;
  for (int step = 0; step < 200; ++step) {
    const double rho = 1 + 0.01 * std::exp2(0.5 * step);
    const double stretched = std::sinh(0.5 * reach * (rho - 1 / rho));
    const double exponent =
        2 * scale * stretched * stretched - nodes * std::log(rho) + std::log(4 / (1 - 1 / rho));
    if (!(exponent < least)) break;
    least = exponent;
  }
  return entry->second = 1.0001 * std::exp(least) + kUnderflow;
}

}  // namespace

void Factors::evaluate(double x, double* values, double* slopes) const {
  if (kind == FactorKind::bump) {
    for (std::size_t j = 0; j < keys.size(); ++j) {
      const double angle = std::isinf(keys[j]) ? 0 : kTwoPi * (turns(x) - turns(keys[j]));
      values[j] = std::exp(scale * (std::cos(angle) - 1));
      slopes[j] = -kTwoPi * scale * std::sin(angle) * values[j];
    }
    return;
  }
  // Waves are evaluated by FourierPolynomial itself.
  const double y = ((x - centre.high) - centre.low) * stretch.high;
  const double second_order = kind == FactorKind::chebyshev ? 1 : 0;
  double value = 1;
  double slope = 0;
  double previous = y;  // T_(-1) = T_1
  double previous_slope = 1;
  int degree = 0;
  for (std::size_t j = 0; j < keys.size(); ++j) {
    for (; degree < keys[j]; ++degree) {
      const double next = (1 + second_order) * y * value - second_order * previous;
      const double next_slope = (1 + second_order) * (value + y * slope) - second_order * previous_slope;
      previous = std::exchange(value, next);
      previous_slope = std::exchange(slope, next_slope);
    }
    values[j] = value;
    slopes[j] = slope * stretch.high;
  }
}

// Let y be the argument, |y| <= Y, and d_k the error made in step k. The error of y^n is at most
// S_n = sum_k d_k g^(n-k) with g = Y. That of T_n is sum_k d_k U_(n-k)(y), at most n S_n with
// g = Y + sqrt(Y^2 - 1), or g = 1 if Y <= 1.
FactorSeries Factors::polynomial_series(double lower, double upper) const {
  const Twofold half{0.5};
  const Twofold from = (Twofold{lower} - centre) * stretch;
  const Twofold to = (Twofold{upper} - centre) * stretch;
  const Twofold a = lower == upper ? from : from * half + to * half;
  const Twofold b = lower == upper ? Twofold{} : to * half - from * half;
  const bool chebyshev = kind == FactorKind::chebyshev;
  double growth = std::max(magnitude(from.interval()), magnitude(to.interval()));
  if (chebyshev)
    growth = growth <= 1 ? 1 : add_up(growth, sqrt(exactly(add_up(mul_up(growth, growth), -1))).upper);

  std::vector<Approximation> series;
  const bool identity = chebyshev && a.high == 0 && a.error() == 0 && b.high == 1 && b.error() == 0;
  std::vector<Twofold> previous;
  std::vector<Twofold> current{Twofold{1}};
  double errors = 0;
  int degree = 0;
  for (const double key : keys) {
    if (identity) {
      current.assign(static_cast<std::size_t>(key) + 1, Twofold{});
      current.back().high = 1;
    }
    for (; degree < key && !identity; ++degree) {
      Approximation next =
          chebyshev && degree > 0 ? advance(a + a, b + b, current, previous) : advance(a, b, current, {});
      errors = add_up(mul_up(errors, growth), next.error);
      previous = std::exchange(current, std::move(next.terms));
    }
    series.push_back({current, mul_up(errors, chebyshev ? degree : 1)});
  }

  FactorSeries table;
  for (const Approximation& one : series)
    table.length = std::max(table.length, static_cast<int>(one.terms.size()));
  for (Approximation& one : series) {
    one.terms.resize(table.length);
    table.rows.insert(table.rows.end(), one.terms.begin(), one.terms.end());
    table.errors.push_back(one.error);
  }
  return table;
}

// For a wave this is Lagrange's remainder, z^n / (2^(n-1) n!) with z = 2 pi |key| h. A bump is at most
// M = exp(scale (cosh(pi h (rho - 1 / rho)) - 1)) in Bernstein's ellipse rho, which gives
// 4 M rho^-n / (1 - 1 / rho). The factors 1.0001 cover the rounding here many times over.
double Factors::interpolation_error(std::size_t factor, double half_width, int nodes) const {
  if (half_width == 0) return 0;
  const double reach = 1.0001 * std::numbers::pi * half_width;
  if (kind == FactorKind::wave) {
    double error = 2;
    for (int k = 1; k <= nodes; ++k) error *= reach * std::abs(keys[factor]) / k;
    return error + kUnderflow;
  }
  return bump_error(scale, reach, nodes);
}

FactorSeries Factors::interpolate(double lower, double upper, int nodes) const {
  const std::size_t n = nodes;
  std::vector<double> cosines(4 * n);
  for (std::size_t j = 0; j < 4 * n; ++j) {
    cosines[j] = j == 0 ? 1 : std::cos(std::numbers::pi * (static_cast<double>(j) / (2.0 * nodes)));
  }
  const Twofold half_width = (Twofold{upper} - Twofold{lower}) * Twofold{0.5};
  const Twofold middle = Twofold{turns(lower)} + half_width;
  const double reach = magnitude(half_width.interval());
  // Lebesgue's constant for Chebyshev points is below 1 + (2 / pi) log n.
  const double lebesgue = 1 + 0.64 * std::log(nodes);
  // Each coefficient is (2 / n) sum_i values[i] cos(...), with |values[i]| <= 1.
  const double transform_error =
      (nodes - 1) * 2 * (kCosineError + gamma(nodes + 3)) + (n > 1 ? gamma(nodes + 3) : 0);
  const bool wave = kind == FactorKind::wave;

  FactorSeries table{nodes, std::vector<Twofold>(keys.size() * n), std::vector<double>(keys.size(), 1.0)};
  std::vector<double> values(n);
  double cut_error = 0;
  for (std::size_t j = 0; j < keys.size(); ++j) {
    if (wave ? keys[j] == 0 : std::isinf(keys[j])) {
      table.rows[j * n].high = 1;
      table.errors[j] = 0;
      continue;
    }
    if (wave || j == 0) cut_error = interpolation_error(j, reach, nodes);
    if (!(cut_error < 1)) continue;  // zero is within 1 of every periodic factor

    const double frequency = wave ? std::abs(keys[j]) : 1;
    const Twofold exact_phase = wave ? middle * Twofold{frequency} : middle - Twofold{turns(keys[j])};
    const double phase = turns(exact_phase.high) + exact_phase.low;
    const double sweep = frequency * reach;
    for (std::size_t i = 0; i < n; ++i) {
      const double angle = kTwoPi * (phase + frequency * half_width.high * cosines[2 * i + 1]);
      if (wave) {
        values[i] = keys[j] > 0 ? std::cos(angle) : std::sin(angle);
      } else {
        const double sine = std::sin(0.5 * angle);
        values[i] = std::exp(-2 * scale * sine * sine);
      }
    }
    // A bump's slope in the angle is at most sqrt(scale). It is exp(-v), where v has a relative error e of
    // two sines and two products, and v e exp(-v) <= e.
    const double angle_error =
        kTwoPi * (exact_phase.radius + gamma(4) * std::abs(phase) + sweep * (kCosineError + gamma(7)));
    const double value_error =
        wave ? angle_error + gamma(2 * kLibmUlps) : angle_error * std::sqrt(scale) + gamma(6 * kLibmUlps + 2);
    for (std::size_t k = 0; k < n; ++k) {
      double sum = 0;
      for (std::size_t i = 0, at = k; i < n; ++i, at += at + 2 * k < 4 * n ? 2 * k : 2 * k - 4 * n) {
        sum += values[i] * cosines[at];
      }
      table.rows[j * n + k].high = (k == 0 ? sum : 2 * sum) / nodes;
    }
    table.errors[j] = 1.001 * (cut_error + lebesgue * value_error + transform_error) + kUnderflow;
  }
  return table;
}

}  // namespace infimum
