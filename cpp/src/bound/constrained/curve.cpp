#include "bound/constrained/curve.hpp"

#include <numbers>

#include "expression/special.hpp"
#include "expression/values.hpp"

namespace infimum::constrained {
namespace {

constexpr double kTermError = 0x1p-44;
constexpr double kLongestWave = 7;
constexpr double kLevel = 40;  // from here on, the slope of softplus rounds to 1
constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

bool is_wave(Operation operation) {
  return operation == Operation::sin || operation == Operation::cos || operation == Operation::tan;
}

int sign_of(double x) { return int{x > 0} - int{x < 0}; }

}  // namespace

double cautious_sum(Interval a, Interval b, Interval c) {
  const double sum = add_down(add_down(a.lower, b.lower), c.lower);
  const double size = std::abs(a.lower) + std::abs(b.lower) + std::abs(c.lower);
  return size < kInfinity ? sum - kTermError * size : -kInfinity;
}

double Curve::degree() const {
  if (column_.operation == Operation::integer_power) return column_.integer;
  return column_.operation == Operation::sqrt ? 0.5 : graph::centre(exponent_);
}

double Curve::value(double a) const { return graph::compute(column_, a, exponent_.lower); }

double Curve::slope(double a) const { return graph::slopes(column_, a, exponent_.lower, value(a)).first; }

int Curve::bend(Interval a) const {
  if (graph::is_special(column_.operation)) return graph::special::bend(column_.operation, a);
  const int side = a.lower >= 0 ? 1 : (a.upper <= 0 ? -1 : 0);
  switch (column_.operation) {
    case Operation::exp:
      return 1;
    case Operation::log:
    case Operation::sqrt:
      return -1;
    case Operation::power:
      if (exponent_.lower >= 0 && exponent_.upper <= 1) return -1;
      return exponent_.lower >= 1 || exponent_.upper <= 0 ? 1 : 0;
    case Operation::integer_power:
      if (column_.integer % 2 != 0) return side;
      return column_.integer > 0 || side != 0 ? 1 : 0;
    case Operation::tanh:
    case Operation::atan:
      return -side;
    default: {
      const Interval v = graph::apply(column_, a, a);
      const int sign = v.lower >= 0 ? 1 : (v.upper <= 0 ? -1 : 0);
      return column_.operation == Operation::tan ? sign : -sign;
    }
  }
}

// About where the curvature first changes its sign, or NaN.
double Curve::inflection_in(Interval a) const {
  if (!is_wave(column_.operation)) return graph::straddles(a) && column_.integer >= 0 ? 0 : kNone;
  if (!(width(a) < kLongestWave && magnitude(a) < 0x1p30) || !graph::is_finite(image(column_, a, a)))
    return kNone;
  const double shift = column_.operation == Operation::cos ? 0.5 : 0;
  return (std::ceil(a.lower * std::numbers::inv_pi - shift - 1e-6) + shift) * std::numbers::pi;
}

// A guess, on a range where weight * f is convex.
double Curve::stationary_point(double weight, double tilt, Interval a) const {
  const double wanted = -tilt / weight;
  const auto rises = [&](double x) { return weight * (slope(x) - wanted) >= 0; };
  double x = 0;
  switch (column_.operation) {
    case Operation::exp:
    case Operation::expm1:
      x = wanted > 0 ? std::log(wanted) : -kInfinity;
      break;
    case Operation::log:
    case Operation::log1p:
      x = wanted > 0 ? 1 / wanted - (column_.operation == Operation::log ? 0 : 1) : kInfinity;
      break;
    case Operation::xlogx:
      x = std::exp(wanted - 1);
      break;
    case Operation::softplus:
    case Operation::huber:
      // A slope that is never reached, or only in the limit, leaves the end.
      if (wanted >= 1) return std::max(a.lower, std::min(a.upper, wanted > 1 ? kInfinity : kLevel));
      if (column_.operation == Operation::softplus) {
        x = wanted > 0 ? std::log(wanted / (1 - wanted)) : -kInfinity;
      } else {
        x = wanted >= -1 ? wanted : -kInfinity;
      }
      break;
    case Operation::sqrt:
    case Operation::power:
    case Operation::integer_power: {
      // On the negative side a whole power is that of -x, with or without its sign.
      const double n = degree();
      const bool even = column_.operation == Operation::integer_power && column_.integer % 2 == 0;
      const bool negative = a.lower < 0 && (a.upper <= 0 || wanted < 0);
      const double ratio = std::max((negative && even ? -wanted : wanted) / n, 0.0);
      x = (negative ? -1 : 1) * (n == 2 ? ratio : std::pow(ratio, 1 / (n - 1)));
      break;
    }
    default: {
      Interval bracket = graph::meet(a, {-1e9, 1e9});
      if (is_empty(bracket) || rises(bracket.lower)) return a.lower;
      if (!rises(bracket.upper)) return a.upper;
      for (int step = 0; step < 90 && width(bracket) > 1e-15 * (1 + magnitude(bracket)); ++step) {
        x = graph::centre(bracket);
        (rises(x) ? bracket.upper : bracket.lower) = x;
      }
    }
  }
  return std::isnan(x) ? a.lower : std::clamp(x, a.lower, a.upper);
}

double Curve::bound_on(double weight, double tilt, Interval a) const {
  return cautious_sum(exactly(weight) * image(column_, a, exponent_), exactly(tilt) * a);
}

Interval Curve::rate(double weight, double tilt, double x) const {
  const Interval v = graph::apply(column_, exactly(x), exponent_);
  return exactly(weight) * graph::partials(column_, exactly(x), exponent_, v).a + exactly(tilt);
}

double Curve::least_if_whole(double weight, double tilt, Interval a) const {
  const Least anywhere = least(weight, tilt, a);
  const double below = std::floor(anywhere.point);
  const bool between = below >= a.lower && below + 1 <= a.upper && std::abs(below) < 0x1p49;
  if (!between || bend(a) * sign_of(weight) <= 0 ||
      graph::definedness(column_, {below, below + 1}, exponent_) != graph::Defined::everywhere ||
      !(rate(weight, tilt, below).upper <= 0 && rate(weight, tilt, below + 1).lower >= 0)) {
    return anywhere.bound;
  }
  return std::min(bound_on(weight, tilt, exactly(below)), bound_on(weight, tilt, exactly(below + 1)));
}

// A convex function lies above its tangent, and rises beyond any point where it has begun to.
Curve::Least Curve::least_if_convex(double weight, double tilt, Interval a) const {
  const double t = stationary_point(weight, tilt, a);
  if (std::isinf(t) || is_empty(within_domain(column_, exactly(t), exponent_)))
    return {bound_on(weight, tilt, a), t};
  const auto rate = [&](double x) { return this->rate(weight, tilt, x); };
  const double reach = 1e-3 * std::abs(t) + 1e-6;
  if (a.upper - t > 1e6 * reach && rate(t + reach).lower >= 0) a.upper = t + reach;
  if (t - a.lower > 1e6 * reach && rate(t - reach).upper <= 0) a.lower = t - reach;
  const double bound = add_down(bound_on(weight, tilt, exactly(t)), (rate(t) * (a - exactly(t))).lower);
  return {bound > -kInfinity ? bound : bound_on(weight, tilt, a), t};
}

Curve::Least Curve::least(double weight, double tilt, Interval a) const {
  const int curvature = weight == 0 ? 0 : bend(a) * sign_of(weight);
  if (curvature > 0) return least_if_convex(weight, tilt, a);
  const auto lower = [](Least p, Least q) { return q.bound < p.bound ? q : p; };
  if (graph::is_jump(column_) && graph::steps_in(a)) {
    return lower({cautious_sum({}, exactly(tilt) * Interval{a.lower, 0}), tilt > 0 ? a.lower : 0},
                 {cautious_sum(exactly(weight), exactly(tilt) * Interval{0, a.upper}),
                  tilt < 0 ? a.upper : kUnderflow});
  }
  if (curvature < 0) {
    const auto at = [&](double x) -> Least {
      const bool usable = std::isfinite(x) && !is_empty(within_domain(column_, exactly(x), exponent_));
      return {bound_on(weight, tilt, usable ? exactly(x) : a), x};
    };
    return lower(at(a.lower), at(a.upper));
  }
  // An inflection point is known to within a sliver, on which intervals are exact enough.
  const double point = inflection_in(a);
  const double sliver = 0x1p-48 * (8 + std::abs(point));
  if (std::isnan(point) || weight == 0) return {bound_on(weight, tilt, a), a.lower};
  if (!is_wave(column_.operation))
    return lower(least(weight, tilt, {a.lower, 0}), least(weight, tilt, {0, a.upper}));
  Least best{kInfinity, a.lower};
  double from = a.lower;
  for (double next = point; from < a.upper || best.bound == kInfinity; next += std::numbers::pi) {
    const Interval piece{from, std::clamp(next - sliver, from, a.upper)};
    const Interval gap{piece.upper, std::clamp(next + sliver, piece.upper, a.upper)};
    best = lower(best,
                 bend(piece) != 0 ? least(weight, tilt, piece) : Least{bound_on(weight, tilt, piece), from});
    best = lower(best, {bound_on(weight, tilt, gap), gap.lower});
    from = gap.upper;
  }
  return best;
}

}  // namespace infimum::constrained
