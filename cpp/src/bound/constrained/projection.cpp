#include "bound/constrained/projection.hpp"

#include <cstdlib>

#include "expression/special.hpp"

namespace infimum::constrained {
namespace {

using graph::has_zero;
using graph::meet;

constexpr double kElementaryError = 0x1p-45;
constexpr double kProductError = 0x1p-49;

Interval hull(Interval a, Interval b) {
  if (is_empty(a) || is_empty(b)) return is_empty(a) ? b : a;
  return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
}

// The error of a power grows with its logarithm.
Interval padded_power(Interval a) {
  const auto share = [](double x) {
    return kElementaryError * (x == 0 || std::isinf(x) ? 1 : 2 + std::abs(std::ilogb(x)));
  };
  return {padded(a, share(a.lower)).lower, padded(a, share(a.upper)).upper};
}

// The members x of `within` with x b in `product` for some b in `b`.
Interval factor(Interval product, Interval b, Interval within) {
  if (!has_zero(b)) return product / b;
  if (has_zero(product)) return within;
  const Interval below = b.lower < 0 ? meet(within, graph::quotient(product, {b.lower, 0})) : kEmpty;
  return hull(below, b.upper > 0 ? meet(within, graph::quotient(product, {0, b.upper})) : kEmpty);
}

// The members of `a` whose absolute value lies in `size`.
Interval with_size(Interval a, Interval size) { return hull(meet(a, -size), meet(a, size)); }

// For a >= 0.
Interval root(Interval a, int n) {
  if (n <= 2) return n == 1 ? a : sqrt(a);
  return padded_power(graph::power(a, exactly(1) / exactly(n)));
}

// The members x of `a` with x^n in v, for n >= 1.
Interval roots(Interval v, int n, Interval a) {
  const auto of = [n](Interval values) {
    return values.upper < 0 ? kEmpty : root(meet(values, {0, kInfinity}), n);
  };
  const Interval positive = of(v);
  return hull(meet(a, positive), meet(a, -(n % 2 == 0 ? positive : of(-v))));
}

// The members x of `a` with x^-n in v, for n >= 1.
Interval inverse_roots(Interval v, int n, Interval a) {
  const auto half = [&](Interval values) {
    return roots(padded(graph::quotient({1, 1}, values), kProductError), n, a);
  };
  return hull(v.lower < 0 ? half({v.lower, std::min(v.upper, 0.0)}) : kEmpty,
              v.upper > 0 ? half({std::max(v.lower, 0.0), v.upper}) : kEmpty);
}

Interval operand_of_extreme(const Column& column, Interval v, Interval other) {
  if (column.operation == Operation::min) return {v.lower, other.lower > v.upper ? v.upper : kInfinity};
  return {other.upper < v.lower ? v.lower : -kInfinity, v.upper};
}

}  // namespace

Interval padded(Interval a, double share) {
  const auto raised = [share](double x) {
    return x == 0 || std::isinf(x) ? x : x + (share * std::abs(x) + 16 * kUnderflow);
  };
  return {-raised(-a.lower), raised(a.upper)};
}

Interval within_domain(const Column& column, Interval a, Interval b) {
  if (graph::definedness(column, a, b) == graph::Defined::nowhere) return kEmpty;
  if (column.operation == Operation::log1p) return {std::max(a.lower, -1.0), a.upper};
  const bool signed_domain = column.operation == Operation::log || graph::is_rooted(column);
  return signed_domain ? Interval{std::max(a.lower, 0.0), a.upper} : a;
}

Interval image(const Column& column, Interval a, Interval b) {
  const Interval v = graph::apply(column, a, b);
  switch (column.operation) {
    case Operation::integer_power:
      return column.integer == 2 ? v : padded(v, kProductError * std::abs(column.integer));
    case Operation::power:
      return padded_power(v);
    case Operation::exp:
    case Operation::log:
    case Operation::tanh:
    case Operation::atan:
      return padded(v, kElementaryError);
    case Operation::sin:
    case Operation::cos: {
      const double error = kElementaryError * (1 + magnitude(a));
      return magnitude(a) < 0x1p39 ? meet(v + Interval{-error, error}, {-1, 1}) : Interval{-1, 1};
    }
    case Operation::tan: {
      const double error = kElementaryError * (1 + magnitude(a));
      return magnitude(a) < 0x1p39
                 ? padded(graph::apply(column, a + Interval{-error, error}, b), kElementaryError)
                 : kWholeLine;
    }
    default:
      return v;
  }
}

Interval left_preimage(const Column& column, Interval v, Interval a, Interval b) {
  switch (column.operation) {
    case Operation::multiply:
      return factor(v, b, a);
    case Operation::divide:
      return v * b;
    case Operation::integer_power:
      return column.integer > 0 ? roots(v, column.integer, a) : inverse_roots(v, -column.integer, a);
    case Operation::power:
      return has_zero(b) ? a : padded_power(graph::power(v, exactly(1) / b));
    case Operation::sqrt:
      return graph::square(v);
    case Operation::exp:
      return v.upper > 0 ? padded(log(v), kElementaryError) : kEmpty;
    case Operation::log:
      return padded(exp(v), kElementaryError);
    case Operation::log1p:
      return graph::special::enclose(Operation::expm1, 0, v);
    case Operation::expm1:
      return graph::special::enclose(Operation::log1p, 0, v);
    case Operation::softplus:
      return {-kInfinity, v.upper};
    case Operation::log_erfc:  // erfc a <= exp(-a^2) for a >= 0
      return {-kInfinity, sqrt(-v).upper};
    case Operation::huber:
      return around(0, add_up(v.upper, 0.5));
    case Operation::heaviside:
      return {v.lower > 0 ? 0 : -kInfinity, v.upper < 1 ? 0 : kInfinity};
    case Operation::abs:
      return with_size(a, v);
    case Operation::min:
    case Operation::max:
      return operand_of_extreme(column, v, b);
    default:
      return a;
  }
}

Interval right_preimage(const Column& column, Interval v, Interval a, Interval b) {
  switch (column.operation) {
    case Operation::multiply:
      return factor(v, a, b);
    case Operation::divide:
      return factor(a, v, b);
    case Operation::min:
    case Operation::max:
      return operand_of_extreme(column, v, a);
    default:
      return b;
  }
}

}  // namespace infimum::constrained
