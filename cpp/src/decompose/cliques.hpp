// Arranges a sum of terms, each of a few variables, as a tree of small overlapping parts.
#pragma once

#include "decompose/terms.hpp"

namespace infimum::graph {

inline constexpr int kMaxClique = 6;

struct Elimination {
  std::vector<int> order;  // of the axes
  int largest = 0;         // the most variables in one part
};

// Fewest neighbours first. Nothing unless the parts are small, also for the dimension.
std::optional<Elimination> elimination_order(const ExactGraph& graph);

// The parent comes later in the list. The last clique has none, and holds -1.
struct Clique {
  Part part;
  int parent;
};

// Parts that add up to the formula, one for each axis of `order`. A checker derives the same. Throws
// InputError if one is too large.
std::vector<Clique> clique_tree(const ExactGraph& graph, const std::vector<int>& order);

}  // namespace infimum::graph
