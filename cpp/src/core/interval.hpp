// Outward-rounded interval arithmetic. Ends may be infinite; exact results stay exact.
#pragma once

#include <algorithm>

#include "core/rounding.hpp"
#include "infimum/types.hpp"

namespace infimum {

inline constexpr Interval kWholeLine{-kInfinity, kInfinity};
inline constexpr Interval kPi{0x1.921fb54442d18p+1, 0x1.921fb54442d19p+1};

inline Interval exactly(double x) { return {x, x}; }
inline Interval around(double centre, double radius) {
  return {add_down(centre, -radius), add_up(centre, radius)};
}
inline double magnitude(Interval a) { return std::max(-a.lower, a.upper); }

inline Interval operator-(Interval a) { return {-a.upper, -a.lower}; }
inline Interval operator+(Interval a, Interval b) {
  return {add_down(a.lower, b.lower), add_up(a.upper, b.upper)};
}
inline Interval operator-(Interval a, Interval b) { return a + -b; }

inline Interval operator*(Interval a, Interval b) {
  if (a.upper <= 0) {
    a = -a;
    b = -b;
  }
  if (a.lower >= 0) {
    return {mul_down(b.lower >= 0 ? a.lower : a.upper, b.lower),
            mul_up(b.upper >= 0 ? a.upper : a.lower, b.upper)};
  }
  return {std::min(mul_down(a.lower, b.upper), mul_down(a.upper, b.lower)),
          std::max(mul_up(a.lower, b.lower), mul_up(a.upper, b.upper))};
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
