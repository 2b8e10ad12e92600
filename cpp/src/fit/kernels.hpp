// The loops over the rows of a fit. Each call covers one chunk of at most kChunk rows, whose numbers lie in a
// record: column k of a record starts at k kChunk. Vectors may reach up to kPadding past the last row.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/dispatch.hpp"

namespace infimum::detail {
struct Node;
}

namespace infimum {
namespace fitting {

inline constexpr int kChunk = 64;
inline constexpr int kPadding = 8;

using Axes = std::uint64_t;  // a set of parameters

// An affine form on the box centre + t radius, |t_l| <= 1, says that a quantity lies in [lower, upper], and
// within `error` of centre + sum_l slope_l t_l. `reach` is at least error + sum_l |slope_l|. Each axis has a
// slope and a blame, which is its guessed part of the error and only steers the branching. At a point, the
// centre is the value and the slopes are the derivatives.
enum Field : std::uint8_t { kCentre, kError, kLower, kUpper, kReach, kSlopes };

enum class Rule : std::uint8_t {
  column,
  parameter,
  add,
  negate,
  multiply,
  reciprocal,
  square,
  sqrt,
  exp,
  log,
  log_of_base,  // which takes zero, as a power does
  sin,
  cos,
  other,  // through the scalar code of formulas
};

// One operation, on the results of earlier ones.
struct Instruction {
  Rule rule;
  bool uniform;  // the same for all rows
  int left;      // the operands, or the column or the parameter
  int right;
  int field;  // where its fields start in the working record
  Axes axes;  // the parameters on which it depends
  const detail::Node* node;
};

// The exact numbers lie between `lower` and `upper`. A step of 0 repeats the first chunk.
struct ColumnView {
  const double* value;
  const double* lower;
  const double* upper;
  std::size_t step;
};

// Where a term's columns lie in a record: its centre, its error, and a slope and a blame for each axis.
struct Term {
  Axes axes = 0;
  int first = 0;
  int parameter = -1;  // that multiplies it, if any
};

struct Job {
  const Instruction* instructions;
  int length;
  const ColumnView* columns;
  const Term* terms;
  const int* results;  // the instruction that gives each term; -1 for zero, or for a denominator of one
  int term_count;
  bool has_denominator;  // whether the last term is the squared denominator
  std::size_t first_row;
  int rows;
  double* work;  // unless first_row is 0, as the same call for the chunk before has left it
  double* record;
};

// weight * column * factor; a factor of -1 stands for one.
struct Entry {
  int column;
  int factor;
  double weight;
};

// The columns that Kernels::shrink reads and writes, from some first one on.
enum Shrunk : std::uint8_t {
  kValue,     // p
  kRadius,    // rho
  kScale,     // s
  kDual,      // v = q / s, where q is p moved towards zero by at most rho
  kDualSize,  // |v|
  kDualSquare,
  kWeight,  // 1 / sqrt(s) where q is not zero, else zero
  kSignedWeight,
  kDualWeight,
  kShrunkColumns,
};

// f(a, b) lies in [lower, upper], and within `radius` of left a + right b + offset.
struct Tangent {
  double left, right, offset, radius, lower, upper;
};

// The operation on intervals, for Rule::other. False if it is defined nowhere on them.
bool find_tangent(const detail::Node& node, double a_lower, double a_upper, double b_lower, double b_upper,
                  Tangent& tangent);
// The same at a point: `offset` is the value.
void find_slopes(const detail::Node& node, double a, double b, Tangent& tangent);

struct Kernels {
  // The terms and their derivatives at a point. Rows past the last are zero.
  void (*evaluate)(const Job& job, const double* x);
  // Their affine forms on a box. Each error also covers `rounding` times the size of its form, and the
  // denominator's is added to its centre. Rows that are unbounded become zero. Returns the sum of the least
  // squares that the ranges allow, as rounded; infinity only if some row is defined nowhere.
  double (*enclose)(const Job& job, const double* lower, const double* upper, double rounding);

  // Writes the sum of some entries.
  void (*combine)(const double* record, int rows, const Entry* entries, int count, double* out);
  // Adds the sum of column * factor over the rows to sums[k], for each entry k. Weights are ignored.
  void (*add_dots)(const double* record, int rows, const Entry* entries, int count, double* sums);
  // Adds the inner products of n columns to the lower triangle of an n x n matrix.
  void (*add_gram)(const double* columns, int rows, int n, double* matrix);
  // See Shrunk. Returns the sum of q v. Unless `scaled`, it sets s to 1.
  double (*shrink)(double* columns, int rows, bool scaled);
  // For errors e, writes min(e (2 |v| + e / s), cap) / e over them.
  void (*price)(const double* shrunk, int rows, double cap, double* errors);
};

}  // namespace fitting

INFIMUM_KERNELS(fitting::Kernels, fit_kernels)

}  // namespace infimum
