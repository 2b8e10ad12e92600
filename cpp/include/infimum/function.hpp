#pragma once

#include "infimum/types.hpp"

namespace infimum {

// A real function of dimension() variables. Its methods are safe to call from several threads.
class Function {
 public:
  virtual ~Function() = default;

  virtual int dimension() const = 0;
  // f(x) in plain floating point, and its gradient unless that is null. NaN where f is undefined.
  virtual double value(const double* x, double* gradient) const = 0;
  // An interval that holds the exact f(x). It is unbounded or NaN where f may be undefined.
  virtual Interval enclose(const double* x) const = 0;
  // Whether f has period 1 in every variable.
  virtual bool periodic() const { return false; }
};

}  // namespace infimum
