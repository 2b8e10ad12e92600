#include "bound/constrained/cuts.hpp"

#include "bound/constrained/curve.hpp"
#include "bound/constrained/entropy.hpp"
#include "expression/values.hpp"

namespace infimum::constrained {
namespace {

constexpr double kSteepest = 1e10;

double entropy(double a) { return a > 0 ? a * std::log(a) : 0; }

// McCormick's planes: sign (a - p)(b - q) >= 0 for two of the corners (p, q).
std::optional<Cut> product_cut(int column, double sign, Interval x, Interval y, double a, double b) {
  // A range far from zero may be widened towards it.
  for (Interval* range : {&x, &y}) {
    if (range->lower >= kSteepest) range->lower = 1e6;
    if (range->upper <= -kSteepest) range->upper = -1e6;
  }
  std::optional<Cut> best;
  double highest = -kInfinity;
  for (const auto& [p, q] :
       {std::pair{x.lower, sign > 0 ? y.lower : y.upper}, {x.upper, sign > 0 ? y.upper : y.lower}}) {
    const double height = sign * (q * a + p * b - p * q);
    if (std::max(std::abs(p), std::abs(q)) < kSteepest && height > highest) {
      highest = height;
      best = {column, false, {sign, -sign * q, -sign * p}, -sign * p * q};
    }
  }
  return best;
}

std::optional<Cut> entropy_cut(int column, double sign, Interval range, double a) {
  if (!(range.lower >= 0 && range.upper > 0)) return std::nullopt;
  a = std::clamp(std::max(a, 1e-9 * std::min(range.upper, 1.0)), range.lower, range.upper);
  if (sign > 0 || width(range) < 1e-13 * range.upper)
    return Cut{column, true, {sign, -sign * (1 + std::log(a))}, -sign * a};
  const double first = entropy(range.lower);
  const double slope = (entropy(range.upper) - first) / width(range);
  return Cut{column, false, {-1, slope}, slope * range.lower - first};
}

// The function is its second branch plus the positive part of the first one's lead, or less that for min.
std::optional<Cut> kink_cut(const Column& node, int column, double sign, Interval lead, double lead_here) {
  const double bend = node.operation == Operation::min ? -1 : 1;
  double share = lead_here > 0 ? 1 : 0;
  double offset = 0;
  if (!graph::straddles(lead)) {
    share = lead.lower >= 0 ? 1 : 0;
  } else if (sign != bend) {
    if (lead.lower == -kInfinity && lead.upper == kInfinity) return std::nullopt;
    share = lead.upper == kInfinity ? 1 : lead.upper / width(lead);
    offset = lead.lower == -kInfinity ? lead.upper : -share * lead.lower;
  }
  const Slopes slopes = node.operation == Operation::abs ? Slopes{sign, -sign * (2 * share - 1)}
                                                         : Slopes{sign, -sign * share, -sign * (1 - share)};
  return Cut{column, false, slopes, -offset};
}

std::optional<Cut> curve_cut(const Curve& curve, int column, double sign, Interval range, double a,
                             bool whole) {
  const auto through = [&](double x, double slope, bool tangent) {
    return Cut{column, tangent, {sign, -sign * slope}, sign * (curve.value(x) - slope * x)};
  };
  const auto chord = [&](Interval ends) {
    return width(ends) > 1e-13 * magnitude(ends)
               ? (curve.value(ends.upper) - curve.value(ends.lower)) / width(ends)
               : curve.slope(ends.lower);
  };
  const double bend = sign * curve.bend(range);
  if (bend > 0 && whole && width(range) >= 1 && std::abs(a) < 1e6) {
    const double below = std::min(std::floor(a), range.upper - 1);
    const double slope = chord({below, below + 1});
    if (std::abs(slope) < kSteepest && std::isfinite(curve.slope(below) + curve.slope(below + 1)))
      return through(below, slope, false);
  }
  if (bend > 0) {
    // At a pole, or where the slope is infinite, a point further in serves.
    const double inward =
        std::min(width(range), 1 + std::abs(a)) * (a - range.lower < range.upper - a ? 1 : -1);
    const double steep = std::max(1e6, 1e3 * std::abs(curve.slope(a + inward)));
    for (int digits = 9; digits > 0 && !(std::abs(curve.slope(a)) < steep); --digits)
      a += std::pow(0.1, digits) * inward;
    for (int step = 0; step < 1000 && std::abs(curve.slope(a)) >= kSteepest; ++step) {
      a = curve.bend(kWholeLine) != 0 ? 0.5 * a : std::clamp(0.5 * a, range.lower, range.upper);
    }
    return through(a, curve.slope(a), true);
  }
  if (bend < 0)
    return graph::is_finite(range) ? std::optional(through(range.lower, chord(range), false)) : std::nullopt;

  // The envelope is the function itself, or a chord between two points that move to where it touches.
  const double height = sign * curve.value(a);
  Cut cut = through(a, curve.slope(a), true);
  cut.least = curve.least(sign, cut.slopes.a, range).bound;
  if (cut.least - cut.slopes.a * a >= height - 1e-9 * std::abs(height) || !graph::is_finite(range))
    return cut;
  Interval ends = range;
  for (int step = 0; step < 6; ++step) {
    const double tilt = -sign * chord(ends);
    if (!std::isfinite(tilt)) break;
    const Curve::Least least = curve.least(sign, tilt, range);
    if (least.bound - tilt * a > cut.least - cut.slopes.a * a)
      cut = {column, true, {sign, tilt}, least.bound};
    if (least.point == ends.lower || least.point == ends.upper) break;
    (least.point < a ? ends.lower : ends.upper) = least.point;
  }
  return cut;
}

std::optional<Cut> any_cut(const Ranges& ranges, int column, double sign, double a, double b) {
  const Column& node = ranges.program().columns[column];
  const Roles role = roles(ranges.program(), column);
  const Interval x = ranges[role.a];
  const Interval y = ranges[role.b];
  if (is_entropy(node, ranges.program())) return entropy_cut(column, sign, x, a);
  if (node.operation == Operation::multiply || node.operation == Operation::divide)
    return product_cut(column, sign, x, y, a, b);
  if (graph::is_kink(node)) {
    return kink_cut(node, column, sign, graph::lead(node, x, y),
                    graph::lead(node, exactly(a), exactly(b)).lower);
  }
  const Interval defined = within_domain(node, x, y);
  if (is_empty(defined)) return std::nullopt;
  if (is_curve(node, ranges.program()))
    return curve_cut(Curve(node, y), column, sign, defined, std::clamp(a, defined.lower, defined.upper),
                     ranges.program().columns[node.left].integral);
  const double p = graph::centre(defined);
  const double q = graph::centre(y);
  const auto [left, right] = graph::slopes(node, p, q, graph::compute(node, p, q));
  const Slopes slopes{sign, -sign * left, -sign * right};
  if (!std::isfinite(left + right)) return std::nullopt;
  return Cut{column, false, slopes, infimum(ranges, column, slopes)};
}

}  // namespace

std::optional<Cut> best_cut(const Ranges& ranges, int column, double sign, double a, double b) {
  const std::optional<Cut> cut = any_cut(ranges, column, sign, a, b);
  const bool usable =
      cut && std::abs(cut->slopes.a) + std::abs(cut->slopes.b) < 1e5 * kSteepest && std::isfinite(cut->least);
  return usable ? cut : std::nullopt;
}

// A quotient that is too low makes its product with a positive divisor too low, and so the dividend too high.
Pressure plane_pressure(const Ranges& ranges, int column) {
  const Column& node = ranges.program().columns[column];
  const Pressure own = ranges.pressure(column);
  if (node.operation != Operation::divide || ranges[node.right].upper <= 0) return own;
  return ranges[node.right].lower >= 0 ? Pressure{own.up, own.down} : Pressure{true, true};
}

double result_of(const Program& program, int k, double a, double b) {
  const Column& column = program.columns[k];
  if (is_entropy(column, program)) return entropy(a);
  return column.operation == Operation::divide ? a * b : graph::compute(column, a, b);
}

}  // namespace infimum::constrained
