// Moves a nearly feasible point onto its equations and slightly inside its inequalities, and finds those that
// leave no room for that. Nothing trusts the result.
#pragma once

#include "feasible/ranges.hpp"

namespace infimum::feasible {

// One end of a row or of a function's domain: sign (column - bound) >= 0, or an equation.
struct Condition {
  int column;
  double sign;
  Rational bound;
  double nearest_bound;
  bool is_equation;
  bool is_row;
};

std::vector<Condition> conditions_of(const lifted::Program& program);

struct Nudged {
  bool operator==(const Nudged&) const = default;

  std::vector<double> x;
  std::vector<char> pinned;  // the variables that are to keep their values
  std::vector<int> tight;    // the conditions that must hold with equality, and depend on other variables
  std::vector<int> basis;    // variables that those determine, once the rest are fixed
};

struct NudgeSettings {
  double margin;             // how far inside, in units of the rounding error
  int shuffle;               // if not zero, the seed of a random choice of the basis
  std::vector<double> unit;  // for each variable, a size below which its rounding error does not shrink
};

// Starts from the `x` and `pinned` of `point`.
void nudge(const lifted::Program& program, std::span<const Condition> conditions,
           const NudgeSettings& settings, Nudged& point, Budget& budget);

}  // namespace infimum::feasible
