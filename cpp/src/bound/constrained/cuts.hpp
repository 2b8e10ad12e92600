// Planes that enclose the graph of a nonlinear column. Nothing trusts them: see combination.hpp.
#pragma once

#include <optional>

#include "bound/constrained/combination.hpp"

namespace infimum::constrained {

// slopes . (z, a, b) >= least
struct Cut {
  int column;
  bool tangent;  // one of infinitely many
  Slopes slopes;
  double least;
};

// The plane that bounds sign * z best from below at the operands a and b.
std::optional<Cut> best_cut(const Ranges& ranges, int column, double sign, double a, double b);

// The pressure on z in the roles of the cuts.
Pressure plane_pressure(const Ranges& ranges, int column);

// f(a, b), in the roles of the cuts. NaN where it is undefined.
double result_of(const Column& column, double a, double b);

}  // namespace infimum::constrained
