// Ranges and records in vectors, for kernels.simd.cpp only.
#pragma once

#include "fit/elementary.hpp"
#include "fit/kernels.hpp"

namespace infimum::INFIMUM_ISA::lanes {

using namespace elementary;
using namespace fitting;

// The end of a range is zero or at least kTiny in size, so that products of ends do not underflow. It is also
// added to each error, for the other operations that may.
inline constexpr double kTiny = 0x1p-328;
inline constexpr double kLogOfTiny = -228;
inline constexpr double kHuge = 0x1p330;
inline constexpr double kLargest = 0x1p1000;
inline constexpr double kRounding = 0x1p-51;       // four roundings
inline constexpr double kFunctionError = 0x1p-49;  // an elementary function and a few roundings

// A lower end for a number that was computed as x, which is not NaN, with that relative error.
[[gnu::always_inline]] inline Doubles below(Doubles x, double error = kRounding) {
  x = lesser(x, kLargest);
  if (error > 0) x -= abs(x) * error;
  return abs(x) < kTiny ? (x < 0 ? broadcast(-kTiny) : Doubles{}) : x;
}
[[gnu::always_inline]] inline Doubles above(Doubles x, double error = kRounding) { return -below(-x, error); }

struct Range {
  Doubles lower, upper;

  Doubles size() const { return greater(-lower, upper); }
  Doubles middle() const { return 0.5 * lower + 0.5 * upper; }
  Doubles distance(Doubles x) const { return greater(upper - x, x - lower) * (1 + kRounding); }
};

[[gnu::always_inline]] inline Range operator+(Range a, Range b) {
  return {below(a.lower + b.lower), above(a.upper + b.upper)};
}

[[gnu::always_inline]] inline Range operator*(Range a, Range b) {
  const auto times = [](Doubles x, Doubles y) { return abs(x * y) >= 0 ? x * y : Doubles{}; };  // 0 inf = 0
  const Doubles p = times(a.lower, b.lower);
  const Doubles q = times(a.lower, b.upper);
  const Doubles r = times(a.upper, b.lower);
  const Doubles s = times(a.upper, b.upper);
  return {below(lesser(lesser(p, q), lesser(r, s))), above(greater(greater(p, q), greater(r, s)))};
}

// Some lanes of the columns that start at one place of a record.
struct Fields {
  double* at;

  Doubles operator[](int field) const { return load<Doubles>(at + field * kChunk); }
  void set(int field, Doubles x) const { store(at + field * kChunk, x); }
  Range range() const { return {(*this)[kLower], (*this)[kUpper]}; }
};

inline int count_of(Axes axes) {
  int count = 0;
  for (; axes != 0; axes &= axes - 1) ++count;
  return count;
}

// For each axis of a result, the field of an operand's slope; -1 if it has none. Returns their number.
inline int match_axes(Axes result, Axes operand, int* fields) {
  int count = 0;
  for (int next = kSlopes; result != 0; result &= result - 1, ++count) {
    const bool has = (operand & result & -result) != 0;
    fields[count] = has ? next : -1;
    next += has ? 2 : 0;
  }
  return count;
}

inline Fields fields_of(const Job& job, int instruction, int row) {
  return {job.work + job.instructions[instruction].field * kChunk + row};
}

inline Int64s is_present(const Job& job, int row) {
  Doubles index = broadcast(static_cast<double>(row));
  for (int lane = 0; lane < kLanes; ++lane) index[lane] += lane;
  return index < job.rows;
}

// The rule of an instruction, unless its angles are too large for that.
inline Rule usable_rule(const Job& job, const Instruction& step, int lower, int upper) {
  if (step.rule != Rule::sin && step.rule != Rule::cos) return step.rule;
  Int64s large{};
  for (int row = 0; row < job.rows; row += kLanes) {
    const Fields a = fields_of(job, step.left, row);
    large |= ~((a[lower] >= -kMaxAngle) & (a[upper] <= kMaxAngle));
  }
  return any(large) ? Rule::other : step.rule;
}

}  // namespace infimum::INFIMUM_ISA::lanes
