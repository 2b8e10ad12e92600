#include "bound/constrained/entropy.hpp"

#include "bound/constrained/curve.hpp"

namespace infimum::constrained {

double entropy_infimum(double weight, double tilt, Interval a) {
  a = {std::max(a.lower, 0.0), std::max(a.upper, 0.0)};
  const Interval w = exactly(weight);
  const auto at = [&](double x) {
    if (x == 0 || x == kInfinity) return x == 0 ? 0 : -kInfinity;
    const Interval point = exactly(x);
    return cautious_sum(w * point * (log(point) + Interval{-0x1p-44, 0x1p-44}), exactly(tilt) * point) -
           kUnderflow;
  };
  if (weight <= 0) return std::min(at(a.lower), at(a.upper));
  // The function falls until t, where it is -weight * t, and then rises.
  const Interval t = exp(-exactly(tilt) / w - exactly(1));
  if (a.lower >= t.upper) return at(a.lower);
  if (a.upper <= t.lower) return at(a.upper);
  return padded(-w * t, 0x1p-43 * (2 + std::abs(tilt / weight))).lower;
}

}  // namespace infimum::constrained
