#include "feasible/simplest.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace infimum::feasible {

namespace {

std::optional<Rational> convergent(double x, double distance) {
  // Most numbers are within 1 / q^2 of a fraction with a denominator up to q.
  const double largest = std::min(0.1 / std::sqrt(distance), 0x1p50 / std::max(std::abs(x), 1.0));
  double p = 1;
  double q = 0;
  double last_p = 0;
  double last_q = 1;
  for (double rest = x;;) {
    const double whole = std::round(rest);
    last_p = std::exchange(p, whole * p + last_p);
    last_q = std::exchange(q, whole * q + last_q);
    if (!(std::abs(q) <= std::max(largest, 1.0) && std::abs(p) < 0x1p53)) return std::nullopt;
    if (std::abs(p / q - x) <= distance)
      return Rational(static_cast<std::int64_t>(p), static_cast<std::int64_t>(q));
    rest = 1 / (rest - whole);
  }
}

std::optional<Rational> short_decimal(double x, double distance) {
  const double digits = std::floor(std::log10(0.021 / distance));
  if (!(digits >= 1)) return std::nullopt;
  const double q = std::pow(10, std::min(digits, 15.0));
  const double p = std::round(x * q);
  if (!(std::abs(p) < 0x1p53 && std::abs(p / q - x) <= distance)) return std::nullopt;
  return Rational(static_cast<std::int64_t>(p), static_cast<std::int64_t>(q));
}

}  // namespace

std::optional<Rational> simple_neighbour(double x, double distance) {
  const std::optional<Rational> fraction = convergent(x, distance);
  return fraction ? fraction : short_decimal(x, distance);
}

}  // namespace infimum::feasible
