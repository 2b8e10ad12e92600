// Kernels::evaluate, for kernels.simd.cpp only. No bound relies on it.
#pragma once

#include "fit/lanes.hpp"

namespace infimum::INFIMUM_ISA::lanes {

inline constexpr double kNan = __builtin_nan("");

struct Slopes {
  Doubles value, left, right{};
};

// Makes the values and derivatives of one instruction from rule(a, b), which gives Slopes.
template <bool Binary, class Rule>
[[gnu::always_inline]] inline void differentiate(const Job& job, int position, const Rule& rule) {
  const Instruction& step = job.instructions[position];
  int of_a[64];
  int of_b[64];
  const int count = match_axes(step.axes, job.instructions[step.left].axes, of_a);
  if (Binary) match_axes(step.axes, job.instructions[step.right].axes, of_b);
  const Fields all_a = fields_of(job, step.left, 0);
  const Fields all_b = fields_of(job, step.right, 0);
  const Fields all_out = fields_of(job, position, 0);
  // Zero wins over infinity, as in 1 / (1 + exp(800)).
  const auto chained = [](Doubles outer, Doubles inner) { return outer != 0 ? outer * inner : outer; };
  for (int row = 0, rows = job.rows; row < rows; row += kLanes) {
    const Fields a{all_a.at + row};
    const Fields b{all_b.at + row};
    const Fields out{all_out.at + row};
    const Slopes slopes = rule(a[kCentre], b[kCentre]);
    out.set(kCentre, slopes.value);
    for (int k = 0; k < count; ++k) {
      Doubles slope = Binary && of_a[k] < 0 ? Doubles{} : chained(slopes.left, a[of_a[k]]);
      if (Binary && of_b[k] >= 0) slope += chained(slopes.right, b[of_b[k]]);
      out.set(kSlopes + 2 * k, slope);
    }
  }
}

inline void evaluate_operation(const Job& job, int position) {
  const Instruction& step = job.instructions[position];
  const Doubles one = broadcast(1.0);
  const Doubles nan = broadcast(kNan);
  const auto unary = [&](const auto& rule) {
    differentiate<false>(job, position, [&](Doubles a, Doubles /*b*/) { return rule(a); });
  };
  switch (usable_rule(job, step, kCentre, kCentre)) {
    case Rule::add:
      return differentiate<true>(job, position,
                                 [&](Doubles a, Doubles b) { return Slopes{a + b, one, one}; });
    case Rule::multiply:
      return differentiate<true>(job, position, [](Doubles a, Doubles b) { return Slopes{a * b, b, a}; });
    case Rule::negate:
      return unary([&](Doubles a) { return Slopes{-a, -one}; });
    case Rule::square:
      return unary([](Doubles a) { return Slopes{a * a, a + a}; });
    case Rule::sqrt:
      return unary([](Doubles a) { return Slopes{sqrt(a), a > 0 ? 0.5 / sqrt(a) : Doubles{}}; });
    case Rule::reciprocal:
      return unary([&](Doubles a) {
        const Doubles value = a != 0 ? 1 / a : nan;
        return Slopes{value, -value * value};
      });
    case Rule::exp:
      return unary([](Doubles a) {
        const Doubles value =
            a < -700 ? Doubles{} : (a <= 708 ? exp(lesser(greater(a, -700), 708)) : a * kInf);
        return Slopes{value, value};
      });
    case Rule::log:
    case Rule::log_of_base:
      return unary([&](Doubles a) {
        const Doubles edge =
            a == 0 ? broadcast(step.rule == Rule::log ? kNan : -kLargest) : (a > 0 ? a : nan);
        return Slopes{((a > 0) & (a < kInf)) ? log(greater(a, 0x1p-1022)) : edge, a > 0 ? 1 / a : Doubles{}};
      });
    case Rule::sin:
    case Rule::cos:
      return unary([&](Doubles a) {
        Doubles sine;
        Doubles cosine;
        sincos(a, step.rule == Rule::cos ? 1 : 0, sine, cosine);
        return Slopes{sine, cosine};
      });
    default:
      return differentiate<true>(job, position, [&](Doubles a, Doubles b) {
        Slopes slopes{};
        for (int lane = 0; lane < kLanes; ++lane) {
          Tangent tangent;
          find_slopes(*step.node, a[lane], b[lane], tangent);
          slopes.value[lane] = tangent.offset;
          slopes.left[lane] = tangent.left;
          slopes.right[lane] = tangent.right;
        }
        return slopes;
      });
  }
}

inline void evaluate(const Job& job, const double* x) {
  for (int position = 0; position < job.length; ++position) {
    const Instruction& step = job.instructions[position];
    if (step.uniform && job.first_row > 0) continue;
    if (step.rule > Rule::parameter) {
      evaluate_operation(job, position);
      continue;
    }
    for (int row = 0; row < job.rows; row += kLanes) {
      const Fields out = fields_of(job, position, row);
      if (step.rule == Rule::parameter) {
        out.set(kCentre, broadcast(x[step.left]));
        out.set(kSlopes, broadcast(1.0));
      } else {
        const ColumnView& column = job.columns[step.left];
        out.set(kCentre, load<Doubles>(column.value + column.step * job.first_row + row));
      }
    }
  }
  int from[64];
  for (int j = 0; j < job.term_count; ++j) {
    const int result = job.results[j];
    const int count = match_axes(job.terms[j].axes, result < 0 ? 0 : job.instructions[result].axes, from);
    for (int row = 0; row < job.rows; row += kLanes) {
      const Fields in = fields_of(job, result < 0 ? 0 : result, row);
      const Fields out{job.record + job.terms[j].first * kChunk + row};
      const Int64s present = result < 0 ? Int64s{} : is_present(job, row);
      out.set(0, present ? in[kCentre] : Doubles{});
      for (int k = 0; k < count; ++k) out.set(2 + 2 * k, from[k] >= 0 && present ? in[from[k]] : Doubles{});
    }
  }
}

}  // namespace infimum::INFIMUM_ISA::lanes
