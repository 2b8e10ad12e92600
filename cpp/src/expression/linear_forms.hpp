// The linear structure of a formula.
#pragma once

#include "expression/intervals.hpp"

namespace infimum::graph {

struct WeightedNode {
  int position;
  Interval weight;
};

// A node as a weighted sum of leaves and nonlinear operations, in their order.
std::vector<WeightedNode> terms_of(Tape tape, int root);

// Whether the operation is a leaf, a sum or a constant multiple.
bool is_linear(Tape tape, const Node& node);

// Whether the formula is a function of linear forms that are at most half as many as its variables.
bool has_few_forms(Tape tape);

}  // namespace infimum::graph
