#include "expression/intervals.hpp"

#include <cstdlib>
#include <map>

#include "expression/special.hpp"

namespace infimum::graph {
namespace {

constexpr Interval kOne{1, 1};
constexpr Interval kTwo{2, 2};
constexpr Interval kNonnegative{0, kInfinity};

// x^n for x >= 0 and n >= 1, where `product` rounds in one direction.
template <double (*product)(double, double)>
double raise(double x, int n) {
  for (; n % 2 == 0; n /= 2) x = product(x, x);
  double result = x;
  for (n /= 2; n > 0; n /= 2) {
    x = product(x, x);
    if (n % 2 == 1) result = product(result, x);
  }
  return result;
}

double odd_power_up(double x, int n) { return x >= 0 ? raise<mul_up>(x, n) : -raise<mul_down>(-x, n); }

// For a function that increases and is zero at zero.
Interval through_origin(double (*function)(double), Interval a) {
  Interval range{libm_down(function(a.lower)), libm_up(function(a.upper))};
  if (a.lower >= 0) range.lower = std::max(range.lower, 0.0);
  if (a.upper <= 0) range.upper = std::min(range.upper, 0.0);
  return range;
}

Interval tangent(Interval a) {
  if (has_zero(cos(a))) return kWholeLine;
  return {a.lower == 0 ? 0 : libm_down(std::tan(a.lower)), a.upper == 0 ? 0 : libm_up(std::tan(a.upper))};
}

Interval nonnegative_part(Interval a) { return {std::max(a.lower, 0.0), std::max(a.upper, 0.0)}; }

Defined away_from_zero(Interval a) {
  if (!has_zero(a)) return Defined::everywhere;
  return is_zero(a) ? Defined::nowhere : Defined::unknown;
}

Defined decide(bool everywhere, bool nowhere) {
  if (everywhere) return Defined::everywhere;
  return nowhere ? Defined::nowhere : Defined::unknown;
}

// The derivatives of a kink whose first branch has a weight in `first`.
Partials blend(const Node& node, Interval first) {
  if (node.operation == Operation::abs) return {kTwo * first - kOne};
  return {first, kOne - first};
}

}  // namespace

Interval quotient(Interval a, Interval b) {
  if (!has_zero(b) || is_zero(b) || straddles(b)) return a / b;
  if (b.upper == 0) {
    a = -a;
    b = -b;
  }
  if (a.lower >= 0) return {div_down(a.lower, b.upper), kInfinity};
  return a.upper <= 0 ? Interval{-kInfinity, div_up(a.upper, b.upper)} : kWholeLine;
}

Interval integer_power(Interval a, int n) {
  if (n == 0) return kOne;
  const int degree = std::abs(n);
  const Interval size = absolute(a);
  const Interval result =
      degree % 2 == 0 ? Interval{raise<mul_down>(size.lower, degree), raise<mul_up>(size.upper, degree)}
                      : Interval{-odd_power_up(-a.lower, degree), odd_power_up(a.upper, degree)};
  if (n > 0) return result;
  return quotient(kOne, degree % 2 == 0 ? nonnegative_part(result) : result);
}

Interval power(Interval a, Interval b) {
  if (a.upper <= 0) return b.lower > 0 ? Interval{} : kNonnegative;
  return exp(b * log(a));
}

Interval apply(const Node& node, Interval a, Interval b) {
  switch (node.operation) {
    case Operation::add:
      return a + b;
    case Operation::negate:
      return -a;
    case Operation::multiply:
      return a * b;
    case Operation::divide:
      return quotient(a, b);
    case Operation::integer_power:
      return node.integer == 2 ? square(a) : integer_power(a, node.integer);
    case Operation::power:
      return power(a, b);
    case Operation::sqrt:
      return sqrt(a);
    case Operation::exp:
      return exp(a);
    case Operation::log:
      return a.upper > 0 ? log(a) : kWholeLine;
    case Operation::sin:
      return sin(a);
    case Operation::cos:
      return cos(a);
    case Operation::tan:
      return tangent(a);
    case Operation::tanh:
      return meet(through_origin([](double x) { return std::tanh(x); }, a), {-1, 1});
    case Operation::atan:
      return through_origin([](double x) { return std::atan(x); }, a);
    case Operation::abs:
      return absolute(a);
    case Operation::min:
      return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
    case Operation::max:
      return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
    default:
      return is_special(node.operation) ? special::enclose(node.operation, 0, a) : node.range;
  }
}

Defined definedness(const Node& node, Interval a, Interval b) {
  switch (node.operation) {
    case Operation::divide:
      return away_from_zero(b);
    case Operation::integer_power:
      return node.integer < 0 ? away_from_zero(a) : Defined::everywhere;
    case Operation::power:
      return decide(a.lower > 0 || (a.lower == 0 && b.lower > 0),
                    a.upper < 0 || (a.upper == 0 && b.upper <= 0));
    case Operation::sqrt:
      return decide(a.lower >= 0, a.upper < 0);
    case Operation::log:
      return decide(a.lower > 0, a.upper <= 0);
    case Operation::tan:
      return away_from_zero(cos(a));
    default:
      return is_special(node.operation) ? special::definedness(node.operation, a) : Defined::everywhere;
  }
}

Partials partials(const Node& node, Interval a, Interval b, Interval v) {
  switch (node.operation) {
    case Operation::add:
      return {kOne, kOne};
    case Operation::negate:
      return {-kOne};
    case Operation::multiply:
      return {b, a};
    case Operation::divide:
      return {quotient(kOne, b), -quotient(v, b)};
    case Operation::integer_power:
      return {node.integer == 2 ? a + a : exactly(node.integer) * integer_power(a, node.integer - 1)};
    case Operation::power:
      return {b * power(a, b - kOne), a.upper > 0 ? v * log(a) : kWholeLine};
    case Operation::sqrt:
      return {quotient(exactly(0.5), v)};
    case Operation::exp:
      return {v};
    case Operation::log:
      return {quotient(kOne, nonnegative_part(a))};
    case Operation::sin:
      return {cos(a)};
    case Operation::cos:
      return {-sin(a)};
    case Operation::tan:
      return {kOne + square(v)};
    case Operation::tanh:
      return {kOne - square(v)};
    case Operation::atan:
      return {kOne / (kOne + square(a))};
    case Operation::abs:
    case Operation::min:
    case Operation::max: {
      const Interval ahead = lead(node, a, b);
      if (straddles(ahead)) return blend(node, {0, 1});
      return blend(node, ahead.lower >= 0 ? kOne : Interval{});
    }
    default:
      return {is_special(node.operation) ? special::enclose(node.operation, 1, a) : Interval{}};
  }
}

Curvature curvature(const Node& node, Interval a, Interval b, Interval v) {
  switch (node.operation) {
    case Operation::multiply:
      return {.ab = kOne};
    case Operation::divide: {
      const Interval scale = square(quotient(kOne, b));
      return {.ab = -scale, .bb = kTwo * v * scale};
    }
    case Operation::integer_power:
      return {exactly(node.integer) * exactly(node.integer - 1) * integer_power(a, node.integer - 2)};
    case Operation::power: {
      const Interval logarithm = a.upper > 0 ? log(a) : kWholeLine;
      return {b * (b - kOne) * power(a, b - kTwo), power(a, b - kOne) * (kOne + b * logarithm),
              v * square(logarithm)};
    }
    case Operation::sqrt:
      return {exactly(-0.25) * integer_power(v, -3)};
    case Operation::exp:
      return {v};
    case Operation::log:
      return {-integer_power(a, -2)};
    case Operation::sin:
    case Operation::cos:
      return {-v};
    case Operation::tan:
      return {kTwo * v * (kOne + square(v))};
    case Operation::tanh:
      return {-kTwo * v * (kOne - square(v))};
    case Operation::atan:
      return {-kTwo * a / square(kOne + square(a))};
    default:
      return {is_special(node.operation) ? special::enclose(node.operation, 2, a) : Interval{}};
  }
}

Interval evaluate(Tape tape, const double* lower, const double* upper, Intervals& values) {
  values.resize(tape.size());
  for (std::size_t k = 0; k < tape.size(); ++k) {
    const Node& node = tape[k];
    if (node.operation == Operation::constant) {
      values[k] = node.range;
    } else if (node.operation == Operation::variable) {
      values[k] = {lower[node.integer], upper[node.integer]};
    } else if (node.operation == Operation::add) {
      values[k] = values[node.left] + values[node.right];
    } else if (node.operation == Operation::multiply) {
      values[k] = values[node.left] * values[node.right];
    } else {
      values[k] = apply(node, values[node.left], values[node.right]);
    }
  }
  return values.back();
}

void find_rates(Tape tape, const Intervals& values, Rates& rates) {
  rates.resize(tape.size());
  for (std::size_t k = 0; k < tape.size(); ++k) {
    const Node& node = tape[k];
    if (node.operation == Operation::multiply) {
      rates[k] = {values[node.right], values[node.left]};
    } else if (!is_affine(node)) {
      rates[k] = partials(node, values[node.left], values[node.right], values[k]);
    }
  }
}

void differentiate(Tape tape, const Rates& rates, Intervals& adjoints, Intervals& gradient,
                   const double* weights) {
  adjoints.assign(tape.size(), Interval{});
  std::ranges::fill(gradient, Interval{});
  adjoints.back() = kOne;
  const auto accumulate = [](Interval& sum, Interval term) { sum = is_zero(sum) ? term : sum + term; };
  for (std::size_t k = tape.size(); k-- > 0;) {
    const Node& node = tape[k];
    const Interval adjoint = adjoints[k];
    if (node.operation == Operation::constant || is_zero(adjoint)) continue;
    if (node.operation == Operation::variable) {
      accumulate(gradient[node.integer], adjoint);
    } else if (node.operation == Operation::add) {
      accumulate(adjoints[node.left], adjoint);
      accumulate(adjoints[node.right], adjoint);
    } else if (node.operation == Operation::negate) {
      accumulate(adjoints[node.left], -adjoint);
    } else {
      const Partials slope =
          weights != nullptr && is_kink(node) ? blend(node, exactly(weights[k])) : rates[k];
      if (tape[node.left].operation != Operation::constant)
        accumulate(adjoints[node.left], adjoint * slope.a);
      if (is_binary(node) && tape[node.right].operation != Operation::constant) {
        accumulate(adjoints[node.right], adjoint * slope.b);
      }
    }
  }
}

double round_number(double lower, double upper) {
  const double middle = midpoint(lower, upper);
  const double half = 0.5 * upper - 0.5 * lower;
  if (!(half > 0)) return middle;
  const double step = std::ldexp(1.0, std::ilogb(half));
  return std::clamp(std::nearbyint(middle / step) * step + 0.0, lower, upper);
}

void choose_centre(const Box& box, const Intervals& gradient, std::vector<double>& x) {
  x.resize(gradient.size());
  for (std::size_t l = 0; l < x.size(); ++l) {
    if (straddles(gradient[l])) {
      x[l] = midpoint(box.lower[l], box.upper[l]);
    } else {
      x[l] = gradient[l].lower >= 0 ? box.lower[l] : box.upper[l];
    }
  }
}

Interval mean_value(const Box& box, const std::vector<double>& x, Interval value, const Intervals& gradient) {
  for (std::size_t l = 0; l < x.size(); ++l) {
    value = value + gradient[l] * (Interval{box.lower[l], box.upper[l]} - exactly(x[l]));
  }
  return value;
}

std::vector<Node> nodes_below(Tape tape, int root) {
  std::map<int, int> moved{{root, 0}};
  // Operands come before their users, so walking down the map meets every node that is added to it.
  for (auto entry = moved.end(); entry != moved.begin();) {
    const Node& node = tape[(--entry)->first];
    if (!is_leaf(node)) moved.insert({{node.left, 0}, {node.right, 0}});
  }
  std::vector<Node> nodes;
  nodes.reserve(moved.size());
  for (auto& [position, rank] : moved) {
    rank = static_cast<int>(nodes.size());
    Node& node = nodes.emplace_back(tape[position]);
    node.left = is_leaf(node) ? 0 : moved[node.left];
    node.right = is_leaf(node) ? 0 : moved[node.right];
  }
  return nodes;
}

}  // namespace infimum::graph
