// The product a log a, which is convex and tends to zero at zero, though its factor is unbounded there.
#pragma once

#include "bound/constrained/projection.hpp"

namespace infimum::constrained {

// Whether the column is the product of its left operand and that operand's logarithm.
inline bool is_entropy(const Column& column, const lifted::Program& program) {
  if (column.operation != Operation::multiply) return false;
  const Column& right = program.columns[column.right];
  return right.operation == Operation::log && right.left == column.left;
}

// A lower bound on weight * a log a + tilt * a, over the positive part of the range.
double entropy_infimum(double weight, double tilt, Interval a);

inline Interval entropy_image(Interval a) { return {entropy_infimum(1, 0, a), -entropy_infimum(-1, 0, a)}; }

}  // namespace infimum::constrained
