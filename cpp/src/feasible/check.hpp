// Trusted. Decides whether a proposal holds a feasible point.
#pragma once

#include "feasible/polynomials.hpp"
#include "feasible/witness.hpp"

namespace infimum::feasible {

struct Equation {
  int column;
  Rational value;
};

// The point whose free variables solve the equations, of which there are as many, near `values`, and whose
// other variables are `values`. It is sound with any equations, but a checker derives its own from the rows.
struct Proposal {
  std::vector<Rational> values;
  std::vector<int> free;  // distinct
  std::vector<Equation> equations;
  bool eliminate = false;  // whether other rows may follow from the equations, which is costly to find out
};

struct Verdict {
  std::optional<Witness> witness;
  bool refuted = false;  // the proposed point misses a row for certain
};

// The objective is evaluated exactly if intervals would lose more than `accuracy`.
Verdict check(const lifted::Program& program, const Proposal& proposal, double accuracy, Budget& budget);

}  // namespace infimum::feasible
