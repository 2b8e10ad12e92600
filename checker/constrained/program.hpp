// What the checker of a `constrained` proof is given. docs/constrained-proofs.md has the argument.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "arithmetic/function.hpp"
#include "tree/verdict.hpp"

namespace checker {

// A multiple of a column.
struct Term {
  int column;
  Interval coefficient;
};

struct Column {
  Op op = Op::kVar;
  int left = 0;
  int right = 0;  // for kPowi, the exponent
  Interval range = kLine;
  bool integral = false;
  Interval constant = 0;         // of kAdd
  std::vector<Term> terms = {};  // of kAdd

  bool has_operands() const { return op >= Op::kMul; }
  bool has_two_operands() const { return op >= Op::kMul && op <= Op::kMax; }
};

// At each feasible point every column is defined, lies in its range, and is whole if it is integral.
struct Program {
  std::vector<Column> columns;
  int objective = 0;
};

// Positions among the codes. Threads share a tree by taking the leaves of one stretch each.
struct Stretch {
  size_t begin = 0;
  size_t end = SIZE_MAX;
};

// Proves that the objective's column is at least `bound` at each feasible point, or throws Rejected.
// With a stretch, that holds once stretches that cover all positions have passed.
void check_tree(const Program& program, double bound, std::span<const int32_t> codes,
                std::span<const double> numbers, const Progress& progress, Stretch stretch = {});

}  // namespace checker
