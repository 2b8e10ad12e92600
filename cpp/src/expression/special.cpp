#include "expression/special.hpp"

#include <array>
#include <numbers>

namespace infimum::graph::special {
namespace {

constexpr double kError = 0x1p-45;  // relative; 128 units in the last place or more
constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();
constexpr double kGaussian = 2 * std::numbers::inv_sqrtpi;
constexpr double kFractionStart = 4;
constexpr Interval kOne{1, 1};
constexpr Interval kNonnegative{0, kInfinity};

// A computed number, and a bound on its error apart from underflow.
struct Estimate {
  double value;
  double error;

  Interval range() const {
    if (std::isinf(value)) return value > 0 ? Interval{1e300, kInfinity} : Interval{-kInfinity, -1e300};
    return around(value, error + kUnderflow);
  }
};

Estimate relative(double value, double share = kError) {
  return {value, value == 0 ? 0 : share * std::abs(value)};
}

Interval loosened(Interval a) { return {relative(a.lower).range().lower, relative(a.upper).range().upper}; }
Interval hull(Interval a, Interval b) { return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)}; }

// For a function that is monotone on `a`.
template <class At>
Interval between_ends(Interval a, const At& at) {
  const Interval first = at(a.lower).range();
  return a.lower == a.upper ? first : hull(first, at(a.upper).range());
}

// Squaring x has an error that the exponential multiplies by x^2.
Estimate gaussian(double x) { return relative(kGaussian * std::exp(-x * x), kError * (1 + x * x / 32)); }

// h - 2x for h = erf' / erfc and x >= 4, by Laplace's continued fraction. Cutting it off costs less than
// 2^-60, and each step shrinks the roundings of those before it.
double hazard_excess(double x) {
  double tail = 0;
  for (int k = 32; k >= 1; --k) tail = 0.5 * k / (x + tail);
  return 2 * tail;
}

// It rises with x, at the rate h (h - 2x), which lies in (0, 2).
Estimate hazard(double x) {
  if (x >= kFractionStart) return relative(2 * x + hazard_excess(x));
  return relative(gaussian(x).value / std::erfc(x), kError * (4 + x * x / 32));
}

Estimate excess(double x) {
  if (x >= kFractionStart) return relative(hazard_excess(x));
  const Estimate h = hazard(x);
  return {h.value - 2 * x, h.error + kError * std::abs(x)};
}

Estimate log_erfc(double x) {
  if (x >= kFractionStart) return relative(-x * x - std::log(hazard(x).value / kGaussian));
  return relative(x < 0.5 ? std::log1p(-std::erf(x)) : std::log(std::erfc(x)), 4 * kError);
}

// For x >= 0. Stirling's series at z = x + n >= 12 leaves out less than 2^-55 of its first term. The terms of
// the result, with its own sums, are off by at most 32 roundings each.
Estimate log_gamma(int order, double x) {
  constexpr std::array kBernoulli{1.0 / 6,  -1.0 / 30,     1.0 / 42, -1.0 / 30,
                                  5.0 / 66, -691.0 / 2730, 7.0 / 6,  -3617.0 / 510};
  if (x == kInfinity) return {order == 2 ? 0 : x, 0};
  const int n = x < 12 ? 12 - static_cast<int>(x) : 0;
  double shifts = order == 0 ? 1 : 0;
  for (int k = n - 1; k >= (order == 0 ? 1 : 0); --k) {
    const double factor = std::abs(x + k);
    shifts = order == 0 ? shifts * factor : shifts + (order == 1 ? 1 / factor : 1 / factor / factor);
  }
  const double z = x + n;
  const double w = 1 / z / z;
  double series = 0;
  for (int k = std::ssize(kBernoulli); k >= 1; --k) {
    series = series * w + kBernoulli[k - 1] / (order == 0 ? 2 * k * (2 * k - 1) : order == 1 ? 2 * k : 1);
  }
  if (order == 2) return relative((1 + w * series) / z + w / 2 + shifts);
  const double log_z = std::log(z);
  if (order == 1) return {log_z - 0.5 / z - w * series - shifts, kError / 2 * (1 + log_z + shifts)};
  const double log_x = n > 0 ? std::log(x) : 0;
  const double share = kError / 4;
  return {(z - 0.5) * log_z - z + 0.91893853320467274 + series / z - std::log(shifts) - log_x,
          share * z * (1 + log_z) + share * (std::log(shifts) + std::abs(log_x))};
}

// By Gamma(a) Gamma(1 - a) = pi / sin(pi a).
double reflected_log_gamma(int order, double a) {
  if (a == std::floor(a)) return kUndefined;
  const double angle = std::numbers::pi * (a - std::round(a));
  const double ratio = std::numbers::pi / std::sin(angle);
  const double mirrored = log_gamma(order, 1 - a).value;
  if (order == 1) return mirrored - ratio * std::cos(angle);
  return (order == 0 ? std::log(std::abs(ratio)) : ratio * ratio) - mirrored;
}

Interval enclose_log_gamma(int order, Interval a) {
  if (a.lower >= 0) {
    const Interval range = between_ends(a, [order](double x) { return log_gamma(order, x); });
    const bool has_trough = order == 0 && a.lower < 1.46163215 && a.upper > 1.46163214;
    return has_trough ? hull(range, exactly(-0.121486290537)) : range;
  }
  if (a.upper > 0) {
    return order > 0 ? kWholeLine
                     : hull(enclose_log_gamma(0, {a.lower, 0}), enclose_log_gamma(0, {0, a.upper}));
  }
  const Interval mirrored = enclose_log_gamma(order, kOne - a);
  const Interval angle = a.lower > -0x1p37 ? loosened(kPi * a) : kWholeLine;
  const Interval sine = loosened(sin(angle));
  if (order == 0) return loosened(log(kPi)) - loosened(log(absolute(sine))) - mirrored;
  if (has_zero(sine)) return kWholeLine;
  return order == 1 ? mirrored - kPi * loosened(cos(angle)) / sine : square(kPi / sine) - mirrored;
}

// Whether the interior of `a` holds one of 0, -1, -2, ...
bool has_inner_pole(Interval a) {
  return a.lower < 0 && a.lower < a.upper && (a.lower < -0x1p52 || std::floor(a.lower) + 1 < a.upper);
}

// For all but the step, and for lgamma at x >= 0. At the edge of the domain it is the limit.
Estimate estimate(Operation operation, int order, double x) {
  const auto pick = [order](double value, double slope, double curvature) {
    return relative(order == 0 ? value : order == 1 ? slope : curvature);
  };
  switch (operation) {
    case Operation::log1p:
      return order == 0 ? relative(std::log1p(x)) : pick(0, 1 / (1 + x), -1 / (1 + x) / (1 + x));
    case Operation::expm1:
      return relative(order == 0 ? std::expm1(x) : std::exp(x));
    case Operation::softplus: {
      const double e = std::exp(-std::abs(x));
      if (order == 0) return relative(std::max(x, 0.0) + std::log1p(e));
      return pick(0, (x < 0 ? e : 1) / (1 + e), e / (1 + e) / (1 + e));
    }
    case Operation::erf:
    case Operation::erfc: {
      const double sign = operation == Operation::erf ? 1 : -1;
      if (order == 0 && sign > 0) return relative(std::erf(x));
      if (order == 0) return relative(std::erfc(x), kError * (2 + (x > 0 ? x * x / 32 : 0)));
      const Estimate slope = gaussian(x);
      return {sign * slope.value * (order == 1 ? 1 : -2 * x),
              slope.error * (order == 1 ? 1 : 2 * std::abs(x))};
    }
    case Operation::log_erfc: {
      if (order == 0) return log_erfc(x);
      const Estimate h = hazard(x);
      return order == 1 ? Estimate{-h.value, h.error} : Estimate{-h.value * excess(x).value, kInfinity};
    }
    case Operation::log_gamma:
      return log_gamma(order, x);
    case Operation::xlogx:
      if (order == 1) return {1 + std::log(x), kError * (1 + std::abs(std::log(x)))};
      return pick(x == 0 ? 0 : x * std::log(x), 0, 1 / std::abs(x));
    default: {
      const bool inner = std::abs(x) <= 1;
      return pick(inner ? 0.5 * x * x : std::abs(x) - 0.5, std::clamp(x, -1.0, 1.0), inner ? 1 : 0);
    }
  }
}

Interval enclose_huber(int order, Interval a) {
  const Interval size = absolute(a);
  if (order == 2) return {size.upper <= 1 ? 1.0 : 0.0, size.upper <= 1 || size.lower < 1 ? 1.0 : 0.0};
  if (order == 1) return {std::clamp(a.lower, -1.0, 1.0), std::clamp(a.upper, -1.0, 1.0)};
  return {size.lower <= 1 ? mul_down(0.5, mul_down(size.lower, size.lower)) : add_down(size.lower, -0.5),
          size.upper <= 1 ? mul_up(0.5, mul_up(size.upper, size.upper)) : add_up(size.upper, -0.5)};
}

// The part of `range` whose signs `a` allows.
Interval with_signs(Interval range, Interval a) {
  return meet(range, {a.lower < 0 ? -kInfinity : 0, a.upper > 0 ? kInfinity : 0});
}

Interval from(double least, Interval a) { return {std::max(a.lower, least), std::max(a.upper, least)}; }

}  // namespace

double compute(Operation operation, int order, double a) {
  if (std::isnan(a) || (operation == Operation::log1p && a <= -1) || (operation == Operation::xlogx && a < 0))
    return kUndefined;
  if (operation == Operation::heaviside) return order == 0 && a > 0 ? 1 : 0;
  if (operation == Operation::log_gamma && a == 0 && order == 1) return -kInfinity;
  if (operation == Operation::log_gamma && a <= 0) return reflected_log_gamma(order, a);
  return estimate(operation, order, a).value;
}

Interval enclose(Operation operation, int order, Interval a) {
  const auto on = [&](Interval monotone) {
    return between_ends(monotone, [&](double x) { return estimate(operation, order, x); });
  };
  switch (operation) {
    case Operation::log1p:
      return order == 0 ? with_signs(on(from(-1, a)), a) : with_signs(on(from(-1, a)), exactly(1.5 - order));
    case Operation::expm1:
      return order == 0 ? from(-1, with_signs(on(a), a)) : from(0, on(a));
    case Operation::softplus:
      return meet(on(order == 2 ? absolute(a) : a), order == 0 ? kNonnegative : Interval{0, 1});
    case Operation::erf:
    case Operation::erfc: {
      const bool rises = operation == Operation::erf;
      if (order == 0) return rises ? meet(with_signs(on(a), a), {-1, 1}) : meet(on(a), {0, 2});
      const Interval slope = from(0, between_ends(absolute(a), gaussian));
      const Interval result = order == 1 ? slope : meet(exactly(-2) * a * slope, {-1, 1});
      return rises ? result : -result;
    }
    case Operation::log_erfc:
      if (order < 2) return with_signs(on(a), order == 0 ? -a : -kOne);
      return -meet(between_ends(a, hazard) * between_ends(a, excess), {0, 2});
    case Operation::log_gamma:
      return enclose_log_gamma(order, a);
    case Operation::xlogx: {
      a = from(0, a);
      if (order > 0) return order == 1 ? on(a) : from(0, on(a));
      const bool has_trough = a.lower < 0.36787945 && a.upper > 0.36787944;
      const Interval range = has_trough ? hull(on(a), exactly(-0.36787944117146)) : on(a);
      return with_signs(range, a.upper == 0 ? a : a - kOne);
    }
    case Operation::huber:
      return enclose_huber(order, a);
    default:
      if (order == 0) return {a.lower > 0 ? 1.0 : 0.0, a.upper > 0 ? 1.0 : 0.0};
      if (!steps_in(a)) return {};
      return order == 1 ? kNonnegative : kWholeLine;
  }
}

Defined definedness(Operation operation, Interval a) {
  bool everywhere = true;
  bool nowhere = false;
  if (operation == Operation::log1p) {
    everywhere = a.lower > -1;
    nowhere = a.upper <= -1;
  } else if (operation == Operation::xlogx) {
    everywhere = a.lower >= 0;
    nowhere = a.upper < 0;
  } else if (operation == Operation::log_gamma) {
    everywhere = std::ceil(a.lower) > std::min(a.upper, 0.0);
    nowhere = !everywhere && a.lower == a.upper;
  }
  if (everywhere) return Defined::everywhere;
  return nowhere ? Defined::nowhere : Defined::unknown;
}

int bend(Operation operation, Interval a) {
  const int side = a.lower >= 0 ? 1 : (a.upper <= 0 ? -1 : 0);
  switch (operation) {
    case Operation::log1p:
    case Operation::log_erfc:
      return -1;
    case Operation::erf:
      return -side;
    case Operation::erfc:
      return side;
    case Operation::log_gamma:
      return has_inner_pole(a) ? 0 : 1;
    case Operation::heaviside:
      return 0;
    default:
      return 1;
  }
}

}  // namespace infimum::graph::special
