// A sum of squares, rewritten so that its linear parameters a_1, ..., a_J stand apart.
#pragma once

#include "formula/graph.hpp"

namespace checker::squares {

// Where f is defined, f = sum over the rows of the table of (offset + sum over the squares of n^2 / s), with
// n = phi_0 + sum_j a_j phi_j and s > 0. No phi_j and no s holds a linear parameter.
struct Model {
  // `formula` is one row's share of f. Its variables are the parameters, within `box`, and then the columns
  // of `table`.
  Model(Tape formula, const Sides& box, std::span<const int64_t> linear_axes, std::span<const double> table,
        size_t rows);

  size_t rows;
  std::vector<size_t> linear, others;  // the axes of the parameters
  Interval offset;
  // Without kDiv and kPow, and with kPowi only for 2 and -1. kLog with the number 1 is that of a power's
  // base, which may be 0.
  Tape steps;
  std::vector<uint64_t> uses;    // for each step, a bit for each of `others` that it depends on
  std::vector<uint8_t> tabular;  // and whether it depends on the row
  std::vector<size_t> terms;     // for each square, the steps of phi_0, ..., phi_J and s
  std::vector<size_t> active;    // the steps with parameters that these need, in order
  std::vector<size_t> inputs;    // and those without
  std::vector<Interval> data;    // the values of the inputs, row by row
  bool nowhere_defined = false;

 private:
  void tabulate(size_t parameters, std::span<const double> table);
};

// The values of a step where it is defined; empty if that is nowhere.
Interval range_of(const Entry& step, Interval a, Interval b);

}  // namespace checker::squares
