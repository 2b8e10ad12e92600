// A sparse polynomial, moved to [-1, 1]^n and written in the orthogonal polynomials of a measure.
#pragma once

#include <vector>

#include "infimum/density.hpp"

namespace infimum::density {

// Up to terms of a higher degree, |f - constant - 2^exponent sum_a c_a prod_i F_(a_i)(t_i)| <= radius on
// the box, where F is T for the Chebyshev measure and P for the Lebesgue measure.
struct Terms {
  // A prefix tree in preorder. A term is the path to a node; its axes increase along the path.
  struct Node {
    int axis;  // position in `axes`
    int degree;
    int end;             // one past the node's last descendant
    double coefficient;  // zero if no term ends here
  };

  std::vector<Node> nodes;
  std::vector<int> axes;  // the variables that occur; an optimal density is constant in the others
  double constant = 0;
  int exponent = 0;
  double magnitude = 0;  // at least sum |c_a|, and at most 1
  double radius = 0;
  int depth = 0;  // the most variables in one term
};

// Leaves out the terms of total degree above `max_degree`: they are orthogonal to every density of that
// degree. Throws InputError if the rest overflow or do not fit in `memory_limit` bytes.
Terms orthogonal_terms(const Polynomial& f, const Box& box, Measure measure, int max_degree,
                       double memory_limit);

}  // namespace infimum::density
