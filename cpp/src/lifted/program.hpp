// A problem with one column for each value that matters: the variables, every nonlinear operation, and every
// linear form. A constraint is then a range for a column, and the objective is a column too.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/rational.hpp"
#include "expression/intervals.hpp"

namespace infimum::lifted {

using graph::Intervals;
using graph::Operation;

// A rational number, with its nearest binary64 number and the nearest ones around it.
struct Number {
  Number() = default;
  explicit Number(const Rational& number)
      : value(number.nearest()), range(number.enclosure()), exact(number) {}

  double value = 0;
  Interval range{};
  Rational exact;
};

struct Term {
  int column;
  Number coefficient;
};

// An operation on earlier columns, with the fields of a formula's node. But `add` is `offset` plus the terms,
// which may be none; `constant` is pi; and `negate` does not occur.
struct Column : graph::Node {
  bool is_sum() const { return operation == Operation::add; }
  bool is_constant() const { return is_sum() && terms.empty(); }
  bool is_nonlinear() const { return !is_sum() && !graph::is_leaf(*this); }

  Number offset{};
  std::vector<Term> terms{};  // ascending in their columns
  bool integral = false;
  // For linear programs: whether they hold the column; whether they know a sum by its range alone; and a sum
  // that is zero, which they solve for this column.
  bool relaxed = true;
  bool opaque = false;
  int identity = -1;
};

// Bounds on a column. A variable may have a row besides its own bounds; no column has two.
struct Row {
  bool is_equation() const { return lower && lower == upper; }

  int column;
  std::optional<Rational> lower;
  std::optional<Rational> upper;
};

struct Program {
  int size() const { return static_cast<int>(columns.size()); }

  int dimension = 0;  // the first columns are the variables
  std::vector<Column> columns;
  // The columns before this one state the problem, and each must be defined at a feasible point. The others
  // only help to bound it.
  int essential = 0;
  int objective = 0;
  std::vector<Row> rows;  // the constraints, on essential columns
  Box bounds;             // of the variables, as the problem gives them
  // What the bounds, the rows and the identities among the columns say of each column, rounded outward.
  Box start;
};

// Calls visit(column) for each operand, once.
template <class Visit>
void for_operands(const Column& column, const Visit& visit) {
  for (const Term& term : column.terms) visit(term.column);
  if (!column.is_nonlinear()) return;
  visit(column.left);
  if (column.right != column.left) visit(column.right);
}

}  // namespace infimum::lifted
