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
  // For a cut of a cone: that cone's position in the relaxation, and the slopes of its arguments.
  int cone = -1;
  std::vector<double> arguments{};
};

// The plane that bounds sign * z best from below at the operands a and b.
std::optional<Cut> best_cut(const Ranges& ranges, int column, double sign, double a, double b);

// The pressure on z in the roles of the cuts.
Pressure plane_pressure(const Ranges& ranges, int column);

// f(a, b), in the roles of the cuts. NaN where it is undefined.
double result_of(const Program& program, int column, double a, double b);

}  // namespace infimum::constrained
