// A smooth function of one argument, less a line, and its least value on a range.
#pragma once

#include "bound/constrained/projection.hpp"

namespace infimum::constrained {

class Curve {
 public:
  // `exponent` is the range of the right operand, which matters for a power alone.
  Curve(const Column& column, Interval exponent) : column_(column), exponent_(exponent) {}

  // In plain floating point.
  double value(double a) const;
  double slope(double a) const;
  // +1 if the function is convex on the whole range, -1 if it is concave, and else 0.
  int bend(Interval a) const;

  struct Least {
    double bound;  // -infinity if none is known
    double point;  // about where it is attained
  };
  // A lower bound on weight * f(a) + tilt * a, for a range within the domain.
  Least least(double weight, double tilt, Interval a) const;
  // The same over the whole numbers of a range whose ends are whole.
  double least_if_whole(double weight, double tilt, Interval a) const;

 private:
  double degree() const;
  double inflection_in(Interval a) const;
  double stationary_point(double weight, double tilt, Interval a) const;
  Interval rate(double weight, double tilt, double x) const;
  double bound_on(double weight, double tilt, Interval a) const;
  Least least_if_convex(double weight, double tilt, Interval a) const;

  const Column& column_;
  Interval exponent_;
};

// Below the sum of the terms by more than a checker's error in finding the same infimum.
double cautious_sum(Interval a, Interval b, Interval c = {});

}  // namespace infimum::constrained
