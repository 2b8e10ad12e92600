// Kernels::enclose, for kernels.simd.cpp only.
#pragma once

#include "fit/affine.hpp"

namespace infimum::INFIMUM_ISA::lanes {

// A term keeps its slopes if its error is below this share of its range's radius.
inline constexpr double kUsefulSlopes = 0.77;

inline void enclose_leaf(const Job& job, int position, const double* lower, const double* upper) {
  const Instruction& step = job.instructions[position];
  for (int row = 0; row < job.rows; row += kLanes) {
    Range range;
    Doubles centre;
    if (step.rule == Rule::parameter) {
      range = {broadcast(lower[step.left]), broadcast(upper[step.left])};
      centre = range.middle();
    } else {
      const ColumnView& column = job.columns[step.left];
      const std::size_t at = column.step * job.first_row + row;
      range = {load<Doubles>(column.lower + at), load<Doubles>(column.upper + at)};
      centre = range.size() < kInf ? range.middle() : Doubles{};
    }
    const Fields out = fields_of(job, position, row);
    const Doubles radius = range.distance(centre);
    out.set(kLower, below(range.lower, 0));
    out.set(kUpper, above(range.upper, 0));
    out.set(kCentre, centre);
    out.set(kReach, radius);
    out.set(kError, step.rule == Rule::parameter ? Doubles{} : radius);
    if (step.rule != Rule::parameter) continue;
    out.set(kSlopes, radius);
    out.set(kSlopes + 1, Doubles{});
  }
}

inline void enclose_negation(const Job& job, int position) {
  const int end = kSlopes + 2 * count_of(job.instructions[position].axes);
  for (int row = 0; row < job.rows; row += kLanes) {
    const Fields a = fields_of(job, job.instructions[position].left, row);
    const Fields out = fields_of(job, position, row);
    out.set(kLower, -a[kUpper]);
    out.set(kUpper, -a[kLower]);
    out.set(kCentre, -a[kCentre]);
    out.set(kError, a[kError]);
    out.set(kReach, a[kReach]);
    for (int field = kSlopes; field < end; field += 2) {
      out.set(field, -a[field]);
      out.set(field + 1, a[field + 1]);
    }
  }
}

inline bool has_data(const Job& job, const Instruction& step) {
  return job.instructions[step.left].axes == 0 || job.instructions[step.right].axes == 0;
}

// A sum or a product with a column, which leaves assemble() nothing to improve. Where the form is unbounded,
// its reach is infinite or NaN.
template <bool Product>
inline void combine_with_data(const Job& job, int position) {
  const Instruction& step = job.instructions[position];
  const bool data_first = job.instructions[step.left].axes == 0;
  const Fields all_a = fields_of(job, data_first ? step.right : step.left, 0);
  const Fields all_data = fields_of(job, data_first ? step.left : step.right, 0);
  const Fields all_out = fields_of(job, position, 0);
  const int end = kSlopes + 2 * count_of(step.axes);
  for (int row = 0, rows = job.rows; row < rows; row += kLanes) {
    const Fields a{all_a.at + row};
    const Fields data{all_data.at + row};
    const Fields out{all_out.at + row};
    const Range range = Product ? a.range() * data.range() : a.range() + data.range();
    const Doubles factor = Product ? data[kCentre] : broadcast(1.0);
    const Doubles centre = Product ? a[kCentre] * factor : a[kCentre] + data[kCentre];
    const Doubles reach = abs(factor) * a[kReach];
    const Doubles spread = Product ? data[kError] * (abs(a[kCentre]) + a[kReach]) : data[kError];
    const Doubles added = spread + 1.5 * kRounding * (abs(centre) + reach + spread) + kTiny;
    out.set(kLower, range.lower);
    out.set(kUpper, range.upper);
    out.set(kCentre, centre);
    out.set(kError, abs(factor) * a[kError] + added);
    out.set(kReach, (reach + added) * (1 + 2 * kRounding));
    for (int field = kSlopes; field < end; field += 2) {
      out.set(field, factor * a[field]);
      out.set(field + 1, abs(factor) * a[field + 1]);
    }
  }
}

// False if the operation is defined nowhere on some row.
inline bool enclose_operation(const Job& job, const Instruction& step) {
  bool defined = true;
  const auto unary = [&](const auto& rule) {
    assemble<false>(job, step, [&](Fields a, Fields /*b*/, int /*row*/) { return rule(a.range()); });
  };
  switch (usable_rule(job, step, kLower, kUpper)) {
    case Rule::add:
      assemble<true>(job, step, [](Fields a, Fields b, int /*row*/) {
        return Line{a.range() + b.range(), broadcast(1.0), broadcast(1.0)};
      });
      break;
    case Rule::multiply:
      assemble<true>(job, step, [](Fields a, Fields b, int /*row*/) { return product_line(a, b); });
      break;
    case Rule::reciprocal:
      unary([](Range a) { return reciprocal_line(a); });
      break;
    case Rule::square:
      unary([](Range a) { return square_line(a); });
      break;
    case Rule::exp:
      unary([](Range a) { return exp_line(a); });
      break;
    case Rule::sqrt:
    case Rule::log:
    case Rule::log_of_base:
      unary([&](Range a) {
        defined &= !any(step.rule == Rule::log ? a.upper <= 0 : a.upper < 0);
        return step.rule == Rule::sqrt ? sqrt_line(a) : log_line(a);
      });
      break;
    case Rule::sin:
    case Rule::cos:
      unary([&](Range a) { return wave_line(a, step.rule == Rule::cos ? 1 : 0); });
      break;
    default:
      assemble<true>(job, step, [&](Fields a, Fields b, int /*row*/) {
        return other_line(*step.node, a.range(), b.range(), defined);
      });
  }
  return defined;
}

// Copies a term's forms to the record. Adds its part to the range of each row, and marks unbounded rows.
inline void write_term(const Job& job, int j, Range factor, double rounding, Range* sums, Int64s* usable) {
  const int result = job.results[j];
  const bool denominator = job.has_denominator && j == job.term_count - 1;
  int from[64];
  const int count = match_axes(job.terms[j].axes, result < 0 ? 0 : job.instructions[result].axes, from);
  for (int row = 0; row < job.rows; row += kLanes, ++sums, ++usable) {
    const Fields out{job.record + job.terms[j].first * kChunk + row};
    if (result < 0) {
      for (int k = 0; k < 2 + 2 * count; ++k) out.set(k, Doubles{});
      if (denominator) out.set(0, broadcast(1 + 2 * rounding));
      continue;
    }
    const Fields in = fields_of(job, result, row);
    const Range range = in.range();
    const Doubles radius = range.size() < kInf ? range.distance(range.middle()) : broadcast(kInf);
    const Int64s flat = denominator ? Int64s{} : ~(in[kError] <= kUsefulSlopes * radius);
    const Doubles centre = flat ? range.middle() : in[kCentre];
    const Doubles size = abs(centre) + (flat ? radius : in[kReach]);
    const Doubles error = (flat ? radius : in[kError]) + 2 * rounding * size;
    *usable &= size < kHuge;
    out.set(0, denominator ? centre + error : centre);
    out.set(1, error);
    for (int k = 0; k < count; ++k) {
      const Doubles slope = from[k] < 0 ? Doubles{} : in[from[k]];
      out.set(2 + 2 * k, flat ? Doubles{} : slope);
      out.set(3 + 2 * k, from[k] < 0 ? Doubles{} : in[from[k] + 1] + (flat ? abs(slope) : Doubles{}));
    }
    if (denominator) {
      const Doubles scale = below(1 / above(sqrt(range.upper)));
      *sums = *sums * Range{scale, scale};
    } else {
      *sums = *sums + (job.terms[j].parameter < 0 ? range : factor * range);
    }
  }
}

inline double enclose(const Job& job, const double* lower, const double* upper, double rounding) {
  for (int position = 0; position < job.length; ++position) {
    const Instruction& step = job.instructions[position];
    if (step.uniform && job.first_row > 0) continue;
    if (step.rule <= Rule::parameter) {
      enclose_leaf(job, position, lower, upper);
    } else if (step.rule == Rule::negate) {
      enclose_negation(job, position);
    } else if (step.rule == Rule::add && has_data(job, step)) {
      combine_with_data<false>(job, position);
    } else if (step.rule == Rule::multiply && has_data(job, step)) {
      combine_with_data<true>(job, position);
    } else if (!enclose_operation(job, step)) {
      return kInf;
    }
  }
  Range sums[kChunk / kLanes] = {};
  Int64s usable[kChunk / kLanes];
  for (int row = 0; row < job.rows; row += kLanes) usable[row / kLanes] = is_present(job, row);
  for (int j = 0; j < job.term_count; ++j) {
    const int l = job.terms[j].parameter < 0 ? 0 : job.terms[j].parameter;
    write_term(job, j, {below(broadcast(lower[l]), 0), above(broadcast(upper[l]), 0)}, rounding, sums,
               usable);
  }
  Doubles total{};
  for (int row = 0; row < job.rows; row += kLanes) {
    const Int64s present = is_present(job, row);
    const Int64s keep = usable[row / kLanes];
    const Range sum = sums[row / kLanes];
    const Doubles least = lesser(greater(greater(sum.lower, -sum.upper), 0), 0x1p490);
    total += present ? least * least : Doubles{};
    if (!any(~keep)) continue;
    for (int j = 0; j < job.term_count; ++j) {
      const Fields out{job.record + job.terms[j].first * kChunk + row};
      for (int k = 0; k < 2 + 2 * count_of(job.terms[j].axes); ++k) {
        const bool blame = k > 1 && k % 2 == 1;
        out.set(k, (blame ? present : keep) ? out[k] : Doubles{});
      }
    }
  }
  return sum_lanes(total);
}

}  // namespace infimum::INFIMUM_ISA::lanes
