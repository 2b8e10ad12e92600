// A small step that meets linear conditions with a margin. Nothing trusts it.
#pragma once

#include "feasible/tableau.hpp"

namespace infimum::feasible {

// lower + margin <= value <= upper - margin is wanted, to within `noise`.
struct Unknown {
  double lower;
  double upper;
  double margin;
  double noise;
  double value = 0;
  bool tight = false;  // the others leave it no room, so it has lost its margin
};

// The simplex method moves the values, which start at zero and are related by the table. Its rows should have
// a largest entry near 1. Conditions that conflict even without margins stay missed.
void make_room(Tableau& table, std::vector<Unknown>& unknowns);

// The same for rows too many for a table, by projecting on one after another. It finds nothing tight.
void make_room(const SparseRows& rows, std::vector<Unknown>& unknowns, Budget& budget);

}  // namespace infimum::feasible
