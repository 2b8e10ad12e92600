#include "bound/graph/narrowing.hpp"

namespace infimum::graph {
namespace {

// The members of `a` whose absolute value lies in `size`.
Interval with_size(Interval a, Interval size) {
  return {a.lower > -size.lower ? size.lower : -size.upper, a.upper < size.lower ? -size.lower : size.upper};
}

// The numbers a with a b in `product` for some b in `b`.
Interval factor(Interval product, Interval b) {
  return has_zero(product) && has_zero(b) ? kWholeLine : quotient(product, b);
}

double root_up(double x, int n) {
  const Interval root = power(exactly(std::abs(x)), exactly(1) / exactly(n));
  return x >= 0 ? root.upper : -root.lower;
}

Interval root(Interval a, int n) {
  return n == 2 ? sqrt(a) : Interval{-root_up(-a.lower, n), root_up(a.upper, n)};
}

// What the operands, now in `a` and `b`, must lie in for the result to lie in `v`.
Partials invert(const Node& node, Interval a, Interval b, Interval v) {
  switch (node.operation) {
    case Operation::add:
      return {v - b, v - a};
    case Operation::negate:
      return {-v, b};
    case Operation::multiply:
      return {factor(v, b), factor(v, a)};
    case Operation::divide:
      return {v * b, factor(a, v)};
    case Operation::integer_power:
      if (node.integer < 1) return {a, b};
      return {node.integer % 2 == 1 ? root(v, node.integer) : with_size(a, root(v, node.integer)), b};
    case Operation::power:
      return {has_zero(b) ? a : power(v, exactly(1) / b), b};
    case Operation::sqrt:
      return {square(v), b};
    case Operation::exp:
      return {v.upper > 0 ? log(v) : a, b};
    case Operation::log:
      return {exp(v), b};
    case Operation::abs:
      return {with_size(a, v), b};
    case Operation::min:
      return {{v.lower, kInfinity}, {v.lower, kInfinity}};
    case Operation::max:
      return {{-kInfinity, v.upper}, {-kInfinity, v.upper}};
    default:
      return {a, b};
  }
}

}  // namespace

bool narrow(Tape tape, const Intervals& values, double cutoff, Intervals& allowed, Box& box) {
  allowed = values;
  allowed.back().upper = std::min(allowed.back().upper, cutoff);
  for (std::size_t k = tape.size(); k-- > 0;) {
    const Node& node = tape[k];
    const Interval v = allowed[k];
    if (v.lower > v.upper) return false;
    if (v.lower == values[k].lower && v.upper == values[k].upper) continue;
    if (node.operation == Operation::variable) {
      double& lower = box.lower[node.integer];
      double& upper = box.upper[node.integer];
      lower = std::max(lower, v.lower);
      upper = std::min(upper, v.upper);
      if (lower > upper) return false;
    } else if (node.operation != Operation::constant) {
      const Partials operands = invert(node, values[node.left], values[node.right], v);
      allowed[node.left] = meet(allowed[node.left], operands.a);
      allowed[node.right] = meet(allowed[node.right], operands.b);
    }
  }
  return true;
}

}  // namespace infimum::graph
