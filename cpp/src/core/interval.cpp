#include "core/interval.hpp"

namespace infimum {
namespace {

// Widens the values at the ends of `a` by the extremes in between: +1 where a / pi - shift is an even
// integer, and -1 where it is an odd one.
Interval wave(Interval a, double shift, double first, double second) {
  const Interval half_turns = a / kPi - exactly(shift);
  const double next = std::ceil(half_turns.lower);
  const double last = std::floor(half_turns.upper);
  if (!(magnitude(half_turns) < 0x1p52) || next < last) return {-1, 1};
  Interval range{std::max(-1.0, libm_down(std::min(first, second))),
                 std::min(1.0, libm_up(std::max(first, second)))};
  if (next == last) {
    if (static_cast<std::int64_t>(next) % 2 == 0) {
      range.upper = 1;
    } else {
      range.lower = -1;
    }
  }
  return range;
}

bool is_exact_root(double root, double square) {
  return square == 0 || (square >= kExactResidual && std::fma(root, root, -square) == 0);
}

}  // namespace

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
  Interval range = wave(a, 0.5, std::sin(a.lower), std::sin(a.upper));
  if (a.lower >= 0 && a.upper <= 3) range.lower = std::max(range.lower, 0.0);
  if (a.upper <= 0 && a.lower >= -3) range.upper = std::min(range.upper, 0.0);
  return range;
}

Interval cos(Interval a) {
  if (a.lower == 0 && a.upper == 0) return {1, 1};
  return wave(a, 0, std::cos(a.lower), std::cos(a.upper));
}

}  // namespace infimum
