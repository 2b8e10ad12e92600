#include "core/interval.hpp"

#include <numbers>

namespace infimum {
namespace {

std::int64_t round_down(double x) {
  const auto whole = static_cast<std::int64_t>(x);
  return whole - static_cast<std::int64_t>(static_cast<double>(whole) > x);
}

// The values at the ends of `a`, widened by the extremes in between: +1 where a / pi - shift is an even
// integer, and -1 where it is an odd one. The margins cover the roundings of 1 / pi, and those here.
template <class Function>
Interval wave(Interval a, double shift, const Function& function) {
  if (!(magnitude(a) < 0x1p50)) return {-1, 1};
  const double from = a.lower * std::numbers::inv_pi - shift;
  const double to = a.upper * std::numbers::inv_pi - shift;
  const std::int64_t next = -round_down(gamma(6) * (std::abs(from) + 1) - from);
  const std::int64_t last = round_down(gamma(6) * (std::abs(to) + 1) + to);
  if (next < last) return {-1, 1};
  const double first = function(a.lower);
  const double second = a.lower == a.upper ? first : function(a.upper);
  return {next == last && next % 2 != 0 ? -1 : std::max(-1.0, libm_down(std::min(first, second))),
          next == last && next % 2 == 0 ? 1 : std::min(1.0, libm_up(std::max(first, second)))};
}

bool is_exact_root(double root, double square) {
  return square == 0 || (square >= kExactResidual && std::fma(root, root, -square) == 0);
}

}  // namespace

pairs::Pair pairs::sum_by_ends(Pair a, Pair b) {
  return Pair{infimum::add_up(a[0], b[0]), infimum::add_up(a[1], b[1])};
}

pairs::Pair pairs::product_by_ends(Pair a, Pair b) {
  const auto scaled = [b](double end) {
    const Pair ends = end < 0 ? swapped(b) : b;
    return Pair{infimum::mul_up(std::abs(end), ends[0]), infimum::mul_up(std::abs(end), ends[1])};
  };
  return larger(scaled(-a[0]), scaled(a[1]));
}

Interval sqrt(Interval a) {
  const double least = std::max(a.lower, 0.0);
  const double most = std::max(a.upper, 0.0);
  const double lower = std::sqrt(least);
  const double upper = std::sqrt(most);
  return {is_exact_root(lower, least) ? lower : down(lower), is_exact_root(upper, most) ? upper : up(upper)};
}

Interval log(Interval a) {
  return {a.lower == 1 ? 0 : libm_down(std::log(std::max(a.lower, 0.0))),
          a.upper == 1 ? 0 : libm_up(std::log(std::max(a.upper, 0.0)))};
}

Interval exp(Interval a) {
  return {a.lower == 0 ? 1 : std::max(0.0, libm_down(std::exp(a.lower))),
          a.upper == 0 ? 1 : libm_up(std::exp(a.upper))};
}

Interval sin(Interval a) {
  Interval range = wave(a, 0.5, [](double x) { return std::sin(x); });
  if (a.lower >= 0 && a.upper <= 3) range.lower = std::max(range.lower, 0.0);
  if (a.upper <= 0 && a.lower >= -3) range.upper = std::min(range.upper, 0.0);
  return range;
}

Interval cos(Interval a) {
  if (a.lower == 0 && a.upper == 0) return {1, 1};
  return wave(a, 0, [](double x) { return std::cos(x); });
}

}  // namespace infimum
