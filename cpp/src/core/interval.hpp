// Outward-rounded interval arithmetic. Ends may be infinite; exact results stay exact.
#pragma once

#include <algorithm>

#include "core/pair.hpp"
#include "infimum/types.hpp"

namespace infimum {

inline constexpr Interval kWholeLine{-kInfinity, kInfinity};
inline constexpr Interval kPi{0x1.921fb54442d18p+1, 0x1.921fb54442d19p+1};

inline Interval exactly(double x) { return {x, x}; }
inline Interval around(double centre, double radius) {
  return {add_down(centre, -radius), add_up(centre, radius)};
}
inline double magnitude(Interval a) { return std::max(-a.lower, a.upper); }

namespace pairs {

// With its lower end negated, both ends of an interval round upwards. The way back gives no negative zero.
[[gnu::always_inline]] inline Pair outward(Interval a) {
  return numbers(bits(paired(a.lower, a.upper)) ^ bits(Pair{-0.0, 0.0}));
}
[[gnu::always_inline]] inline Interval interval(Pair ends) {
  const Pair signed_ends = numbers(bits(ends) ^ bits(Pair{-0.0, 0.0})) + 0.0;
  return {signed_ends[0], signed_ends[1]};
}

// One end at a time, for any operands. These take and give `outward` ends.
Pair sum_by_ends(Pair a, Pair b);
Pair product_by_ends(Pair a, Pair b);

}  // namespace pairs

inline Interval operator-(Interval a) { return {-a.upper, -a.lower}; }

[[gnu::always_inline]] inline Interval operator+(Interval a, Interval b) {
  using namespace pairs;
  const Pair x = outward(a);
  const Pair y = outward(b);
  return interval(both(bits(size_of(x) + size_of(y) < 0x1p1021)) ? add_up(x, y) : sum_by_ends(x, y));
}

inline Interval operator-(Interval a, Interval b) { return a + -b; }

// Each end of `a` scales b, which is reflected first if that end is negative.
inline Interval operator*(Interval a, Interval b) {
  using namespace pairs;
  const Pair x = outward(a);
  const Pair y = outward(b);
  if (!both(moderate(x) & moderate(y)) || !has_fma()) [[unlikely]]
    return interval(product_by_ends(x, y));
  const auto scaled = [y](Pair end) {
    return mul_up(size_of(end), numbers(bits(y) ^ ((bits(y) ^ bits(swapped(y))) & bits(end < 0))));
  };
  return interval(larger(scaled(-Pair{x[0], x[0]}), scaled(Pair{x[1], x[1]})));
}

// The whole line if b holds zero.
inline Interval operator/(Interval a, Interval b) {
  if (b.upper < 0) {
    a = -a;
    b = -b;
  }
  if (!(b.lower > 0)) return kWholeLine;
  return {div_down(a.lower, a.lower >= 0 ? b.upper : b.lower),
          div_up(a.upper, a.upper >= 0 ? b.lower : b.upper)};
}

// sqrt and log enclose their values on the part of `a` where they are defined.
Interval sqrt(Interval a);
Interval log(Interval a);
Interval exp(Interval a);
Interval sin(Interval a);
Interval cos(Interval a);

}  // namespace infimum
