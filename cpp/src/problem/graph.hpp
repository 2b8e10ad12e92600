// A problem as the library reads it: one graph with several roots, whose constants are exact.
#pragma once

#include <vector>

#include "core/rational.hpp"
#include "infimum/formula.hpp"

namespace infimum {

// Minimise the objective over the points of `bounds` that meet every row, are whole where marked, and at
// which every node is defined.
struct ProblemGraph {
  // lower <= the value of the node `root` <= upper. An end may be infinite.
  struct Row {
    int root;
    double lower;
    double upper;
  };
  // The `integer` of a constant node is its position in `constants`, or this for pi.
  static constexpr int kPiConstant = -1;

  std::vector<detail::Node> nodes;  // each lies below a root; none is folded into a rounded constant
  std::vector<Rational> constants;
  int objective = 0;
  std::vector<Row> rows;
  Box bounds;                  // may be infinite
  std::vector<bool> integers;  // one for each variable
};

struct Problem;

// The problem as a minimisation: for a maximum, the objective is negated. Row k is constraint k. Equal nodes
// are shared, sums are added in pairs, and a constant node holds its rounded value and its enclosure.
ProblemGraph graph_of(const Problem& problem);

}  // namespace infimum
