// Any operation of a formula on one row, from what expression/ knows of it.
#include "expression/intervals.hpp"
#include "expression/values.hpp"
#include "fit/kernels.hpp"

namespace infimum::fitting {
namespace {

using namespace graph;

Interval hull_of(Interval a, Interval b) { return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)}; }

// The range of f(x) - slope x on a, for a smooth f of one operand. Sets the slope.
Interval smooth_rest(const Node& node, Interval a, Interval range, double& slope) {
  const auto at = [&](double x) { return apply(node, exactly(x), exactly(x)); };
  const Interval m = exactly(centre(a));
  const Interval value = at(m.lower);
  const Interval rate = partials(node, m, m, value).a;
  const Interval bend = curvature(node, a, a, range).aa;
  if (!is_finite(rate) || !is_finite(value)) return kWholeLine;
  slope = centre(rate);
  const Interval line = value - exactly(slope) * m + (rate - exactly(slope)) * (a - m);
  if (!(bend.lower >= 0 || bend.upper <= 0)) return line + exactly(0.5) * bend * square(a - m);
  // Between its tangent and its chord.
  const auto rest = [&](double x) { return at(x) - exactly(slope) * exactly(x); };
  return hull_of(line, hull_of(rest(a.lower), rest(a.upper)));
}

// The same by the mean-value theorem, for any operation.
Interval mean_value_rest(const Node& node, Interval a, Interval b, Interval range, Tangent& tangent) {
  const Partials rates = partials(node, a, b, range);
  if (!is_finite(rates.a) || !is_finite(rates.b)) return kWholeLine;
  tangent.left = centre(rates.a);
  tangent.right = centre(rates.b);
  const auto part = [](Interval x, Interval rate, double slope) {
    return (rate - exactly(slope)) * (x - exactly(centre(x))) - exactly(slope) * exactly(centre(x));
  };
  return apply(node, exactly(centre(a)), exactly(centre(b))) + part(a, rates.a, tangent.left) +
         part(b, rates.b, tangent.right);
}

}  // namespace

bool find_tangent(const Node& node, double a_lower, double a_upper, double b_lower, double b_upper,
                  Tangent& tangent) {
  const Interval a{a_lower, a_upper};
  const Interval b{b_lower, b_upper};
  const Defined defined = definedness(node, a, b);
  Interval range = apply(node, a, b);
  if (!(range.lower <= range.upper)) range = kWholeLine;
  tangent = {0, 0, 0, kInfinity, range.lower, range.upper};
  if (defined != Defined::everywhere || !is_finite(a) || !is_finite(b)) return defined != Defined::nowhere;
  const Interval rest = !is_binary(node) && traits(node.operation).shape == Shape::smooth
                            ? smooth_rest(node, a, range, tangent.left)
                            : mean_value_rest(node, a, b, range, tangent);
  if (!is_finite(rest)) return true;
  tangent.offset = centre(rest);
  tangent.radius = magnitude(rest - exactly(tangent.offset));
  return true;
}

void find_slopes(const Node& node, double a, double b, Tangent& tangent) {
  tangent.offset = compute(node, a, b);
  const auto [left, right] = slopes(node, a, b, tangent.offset);
  tangent.left = left;
  tangent.right = right;
}

}  // namespace infimum::fitting
