// Geometric means in a formula, such as (x y z)^(1/3) or x^0.3 y^0.6.
//
// A product M of positive powers of factors that are not negative is G^q, where G is a weighted geometric
// mean and q the sum of the exponents. G is concave, so for q <= 1 the remainders of all the operations in M
// add up to at most 0. Exponents like 1/3 are only enclosed, and for q = 1 + e they add up to at most e (M -
// M(c))^2 / M(c). Where f falls with M, a quadratic below f may therefore leave them out.
#pragma once

#include "expression/intervals.hpp"

namespace infimum::graph {

class Means {
 public:
  explicit Means(Tape tape);

  // Finds the means with a negative adjoint, and says whether one has several factors.
  bool find(const Intervals& values, const Intervals& at_centre, const Intervals& adjoints);
  // Whether the operation is part of one of them.
  bool covers(int k) const { return covered_[k]; }
  // A lower bound on what their remainders add to f.
  double remainder() const { return remainder_; }

  // Whether the formula has a root and a product of variable factors, without which there is no mean.
  static bool may_occur(Tape tape);

 private:
  double degree(const Node& node, const Intervals& values) const;

  Tape tape_;
  std::vector<int> uses_;
  std::vector<double> degrees_;  // an upper bound on q for a product of powers, and else 0
  std::vector<bool> covered_;
  double remainder_ = 0;
};

}  // namespace infimum::graph
