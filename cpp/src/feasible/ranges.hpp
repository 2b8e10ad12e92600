// Trusted. Enclosures of a program's essential columns, and of their gradients, on a small box.
#pragma once

#include "feasible/polynomials.hpp"

namespace infimum::feasible {

class Ranges {
 public:
  // Pairs of a variable and a derivative.
  using Gradient = std::vector<std::pair<int, Interval>>;

  Ranges(const lifted::Program& program, Budget& budget);

  // Encloses each column where it is defined, and returns whether all are defined on the whole box. An
  // operand must be inside its domain, unless `exact`, which then describes the box, shows that it is
  // rational.
  bool evaluate(std::span<const Interval> box, std::span<const int> free, Expansion* exact);
  Interval operator[](int column) const { return values_[column]; }
  // False if the column is sure not to depend on the free variables.
  bool varies(int column) const { return varies_[column] != 0; }
  // Encloses the derivatives in the free variables; those left out are zero. Returns false if there may be a
  // kink on the way.
  bool differentiate(int column, Gradient& gradient);

 private:
  bool is_inside(const lifted::Column& column) const;
  bool settle_domain(const lifted::Column& column, Expansion* exact);

  const lifted::Program& program_;
  Budget& budget_;
  graph::Intervals values_;
  std::vector<char> varies_;
  graph::Intervals adjoints_;  // zero between calls
  std::vector<int> heap_;      // the columns whose adjoints are still to be passed on
};

}  // namespace infimum::feasible
