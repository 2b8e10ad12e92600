// Builds graphs in the normal form that reading a formula's text gives, so that a saved one reads back node
// for node. Equal subexpressions are shared, arithmetic on rationals is exact, and signs move out of
// products. No rewrite changes where a formula is defined.
#pragma once

#include <map>
#include <string>
#include <unordered_map>

#include "expression/exact.hpp"

namespace infimum::graph {

// Each method returns the position of a node.
class NormalForm {
 public:
  explicit NormalForm(int dimension) : graph_(dimension) {}

  // The node as it is, shared with any equal one.
  int node(Operation operation, std::span<const int> operands, int integer = 0);
  int node(Operation operation, std::initializer_list<int> operands, int integer = 0) {
    return node(operation, std::span(operands.begin(), operands.size()), integer);
  }
  int constant(const Rational& value);
  int pi() { return node(Operation::constant, {}, ExactGraph::kPi); }
  int variable(int axis) { return node(Operation::variable, {}, axis); }

  int negate(int a);
  int add(std::vector<int> terms);
  int subtract(int a, int b) { return add({a, negate(b)}); }
  int multiply(int a, int b);
  int divide(int a, int b);
  int power(int a, int b);
  int integer_power(int a, int exponent);
  int logarithm(int a);
  int xlogy(int a, int b);

  const ExactGraph& graph() const { return graph_; }
  // The nodes below `root` in depth-first order, which depends on the graph alone.
  ExactGraph finish(int root, bool periodic = false) const;

 private:
  bool is_signed(int a) const;
  bool is_one(int a) const { return graph_.rational(a) != nullptr && *graph_.rational(a) == 1; }

  ExactGraph graph_;
  std::unordered_map<std::string, int> positions_;
  std::map<Rational, int> constants_;
};

}  // namespace infimum::graph
