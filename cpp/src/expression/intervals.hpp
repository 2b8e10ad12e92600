// Enclosures of a formula and of its derivatives. Each covers the points where the formula is defined.
#pragma once

#include <span>
#include <vector>

#include "core/interval.hpp"
#include "expression/operations.hpp"

namespace infimum::graph {

using Tape = std::span<const Node>;
using Intervals = std::vector<Interval>;

inline bool has_zero(Interval a) { return a.lower <= 0 && a.upper >= 0; }
inline bool is_zero(Interval a) { return a.lower == 0 && a.upper == 0; }
inline bool is_finite(Interval a) { return a.lower > -kInfinity && a.upper < kInfinity; }
inline double centre(Interval a) { return midpoint(a.lower, a.upper); }
inline Interval meet(Interval a, Interval b) {
  return {std::max(a.lower, b.lower), std::min(a.upper, b.upper)};
}
inline Interval absolute(Interval a) { return {std::max({0.0, a.lower, -a.upper}), magnitude(a)}; }
inline Interval square(Interval a) {
  const Interval size = absolute(a);
  return {mul_down(size.lower, size.lower), mul_up(size.upper, size.upper)};
}
// a / b, which stays bounded on one side when b only touches zero.
Interval quotient(Interval a, Interval b);
Interval integer_power(Interval a, int n);
Interval power(Interval a, Interval b);

// The result of an operation on operands in `a` and `b`.
Interval apply(const Node& node, Interval a, Interval b);

enum class Defined : std::uint8_t { everywhere, unknown, nowhere };
Defined definedness(const Node& node, Interval a, Interval b);

// First derivatives in the two operands, given the result `v`. They also hold every difference quotient.
struct Partials {
  Interval a{};
  Interval b{};
};
Partials partials(const Node& node, Interval a, Interval b, Interval v);

// Second derivatives. Those of abs, min and max are given as zero.
struct Curvature {
  Interval aa{};
  Interval ab{};
  Interval bb{};
};
Curvature curvature(const Node& node, Interval a, Interval b, Interval v);

// By how much the first branch of abs, min or max wins: the kink is where this is zero.
inline Interval lead(const Node& node, Interval a, Interval b) {
  if (node.operation == Operation::abs) return a + a;
  return node.operation == Operation::max ? a - b : b - a;
}
inline bool straddles(Interval a) { return a.lower < 0 && a.upper > 0; }
// Whether a step takes both its values on operands in `a`.
inline bool steps_in(Interval a) { return a.lower <= 0 && a.upper > 0; }

// The values of all nodes on the box [lower, upper]. Returns the last.
Interval evaluate(Tape tape, const double* lower, const double* upper, Intervals& values);

// The partials of all nodes from their values, but for leaves, sums and negations.
using Rates = std::vector<Partials>;
void find_rates(Tape tape, const Intervals& values, Rates& rates);

// The derivatives of the last node in every node and in every variable. `gradient` must have its size. If
// `weights` is given, a kink at position k counts as weights[k] times its first branch plus the rest times
// its second.
void differentiate(Tape tape, const Rates& rates, Intervals& adjoints, Intervals& gradient,
                   const double* weights = nullptr);

// A number with few bits in the middle half of the interval, such as 0, 1 or 1/2.
double round_number(double lower, double upper);

// The centre for the mean-value form: the lowest end along monotone axes, else the middle.
void choose_centre(const Box& box, const Intervals& gradient, std::vector<double>& x);

// f(x) + gradient . (box - x).
Interval mean_value(const Box& box, const std::vector<double>& x, Interval value, const Intervals& gradient);

// The nodes that `root` depends on, in their order.
std::vector<Node> nodes_below(Tape tape, int root);

}  // namespace infimum::graph
