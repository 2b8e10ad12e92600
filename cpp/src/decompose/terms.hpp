// Takes a sum apart: into its terms, and into groups of terms that share no variable. A checker derives the
// same parts in the same order, so these rules belong to the format of certificates.
#pragma once

#include <optional>

#include "expression/exact.hpp"

namespace infimum::graph {

struct Term {
  Rational weight;
  int position;
};

// A term of weight zero may still be undefined.
struct WeightedSum {
  Rational constant;
  std::vector<Term> terms;
};

// The root as a constant plus weighted nodes, in the nodes' order.
WeightedSum weighted_terms(const ExactGraph& graph);

// Some terms of a sum, as a function of the ascending `axes` alone.
struct Part {
  std::vector<int> axes;
  ExactGraph graph;
};

// The sum as a function of its own variables and those of `scope`.
Part extract(const ExactGraph& graph, const WeightedSum& sum, std::vector<int> scope = {});

// A constant and parts that add up to a formula. No variable occurs in two parts.
struct Groups {
  Rational constant;
  std::vector<Part> parts;
};

// Nothing if the formula is one group that has all the variables.
std::optional<Groups> independent_groups(const ExactGraph& graph);

}  // namespace infimum::graph
