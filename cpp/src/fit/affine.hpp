// Affine arithmetic on the rows of a chunk, for kernels.simd.cpp only. Every bound on a fit rests on it. Each
// form covers the points where its operation is defined.
#pragma once

#include "fit/lanes.hpp"

namespace infimum::INFIMUM_ISA::lanes {

// The result lies in `range`, and within radius + slack of left a + right b + offset. The slack is rounding.
struct Line {
  Range range;
  Doubles left, right{}, offset{}, radius{}, slack{};
  Doubles left_blame = broadcast(1.0);  // how the operands share the blame for the radius
  Doubles right_blame = broadcast(1.0);
};

// Makes the forms of one instruction from rule(a, b, row), which gives a Line. A form whose error exceeds the
// radius of its range is replaced by that range.
template <bool Binary, class Rule>
[[gnu::always_inline]] inline void assemble(const Job& job, const Instruction& step, const Rule& rule) {
  const Instruction& first = job.instructions[step.left];
  const Instruction& second = job.instructions[step.right];
  int of_a[64];
  int of_b[64];
  const int count = match_axes(step.axes, first.axes, of_a);
  if (Binary) match_axes(step.axes, second.axes, of_b);
  const double rounding = kRounding + count * 0x1p-53;
  const Fields all_a{job.work + first.field * kChunk};
  const Fields all_b{job.work + second.field * kChunk};
  const Fields all_out{job.work + step.field * kChunk};
  Doubles shares[64];
  for (int row = 0, rows = job.rows; row < rows; row += kLanes) {
    const Fields a{all_a.at + row};
    const Fields b{all_b.at + row};
    const Fields out{all_out.at + row};
    const Line line = rule(a, b, row);
    Doubles centre = line.left * a[kCentre] + line.offset;
    Doubles error = abs(line.left) * a[kError] + line.radius + line.slack;
    Doubles size =
        abs(line.left) * (abs(a[kCentre]) + a[kReach]) + abs(line.offset) + line.radius + line.slack;
    if (Binary) {
      centre += line.right * b[kCentre];
      error += abs(line.right) * b[kError];
      size += abs(line.right) * (abs(b[kCentre]) + b[kReach]);
    }
    error += 1.5 * kRounding * size + kTiny;
    Doubles reach = error;
    Doubles total = broadcast(0x1p-900);
    for (int k = 0; k < count; ++k) {
      Doubles slope{};
      Doubles blame{};
      Doubles share{};
      if (!Binary || of_a[k] >= 0) {
        slope = line.left * a[of_a[k]];
        blame = abs(line.left) * a[of_a[k] + 1];
        share = line.left_blame * (abs(a[of_a[k]]) + a[of_a[k] + 1]);
      }
      if (Binary && of_b[k] >= 0) {
        slope += line.right * b[of_b[k]];
        blame += abs(line.right) * b[of_b[k] + 1];
        share += line.right_blame * (abs(b[of_b[k]]) + b[of_b[k] + 1]);
      }
      out.set(kSlopes + 2 * k, slope);
      out.set(kSlopes + 2 * k + 1, blame);
      reach += abs(slope);
      total += shares[k] = share;
    }
    reach *= 1 + rounding;
    const auto sound = size < kLargest;
    const Range range{sound ? greater(below(centre - reach), line.range.lower) : line.range.lower,
                      sound ? lesser(above(centre + reach), line.range.upper) : line.range.upper};
    const Doubles middle = range.size() < kInf ? range.middle() : Doubles{};
    const Doubles radius = range.distance(middle);
    const auto keep = sound & (error <= radius);
    out.set(kLower, range.lower);
    out.set(kUpper, range.upper);
    out.set(kCentre, keep ? centre : middle);
    out.set(kError, keep ? error : radius);
    out.set(kReach, keep ? reach : radius);
    const Doubles fresh = lesser(keep ? line.radius : radius, kHuge);
    const Doubles scale = count > 1 ? 1 / total : total;
    for (int k = 0; k < count; ++k) {
      const int field = kSlopes + 2 * k;
      out.set(field, keep ? out[field] : Doubles{});
      out.set(field + 1,
              (keep ? out[field + 1] : Doubles{}) + (count > 1 ? shares[k] * scale * fresh : fresh));
    }
  }
}

// For a convex or concave f on x, with the values `ends` at its ends. f - slope x is extreme at those and at
// the point m, where the slope touches. The values and the slope may be off by 10 u of their sizes.
[[gnu::always_inline]] inline Line touching(Range x, Range ends, Doubles m, Doubles at_m, Doubles slope,
                                            Range range) {
  const Doubles first = ends.lower - slope * x.lower;
  const Doubles second = ends.upper - slope * x.upper;
  const Doubles third = at_m - slope * m;
  const Range rest{lesser(lesser(first, second), third), greater(greater(first, second), third)};
  // Whatever is infinite or NaN above shows in this sum, and discards the line.
  const Doubles size = abs(ends.lower) + abs(ends.upper) + abs(at_m);
  const Doubles spread = greater(x.size(), abs(m)) + (x.upper - x.lower) + abs(m - x.lower);
  const Doubles largest = greater(greater(abs(ends.lower), abs(ends.upper)), abs(at_m)) + 0 * size;
  return {.range = range,
          .left = slope,
          .offset = rest.middle(),
          .radius = rest.distance(rest.middle()),
          .slack = kFunctionError * (largest + abs(slope) * spread)};
}

[[gnu::always_inline]] inline Line exp_line(Range x) {
  const auto clamped = [](Doubles y) { return lesser(greater(y, kLogOfTiny), 700); };
  // Near the point where the slope is that of the chord.
  const Doubles half = 0.5 * x.upper - 0.5 * x.lower;
  const Doubles m = clamped(x.middle() + half * half / (5.5 + half));
  const Range ends{exp(clamped(x.lower)), x.upper > 700 ? broadcast(kInf) : exp(clamped(x.upper))};
  const Doubles at_m = exp(m);
  const Range range{x.lower < kLogOfTiny ? Doubles{} : below(ends.lower, kFunctionError),
                    above(ends.upper, kFunctionError)};
  return touching(x, ends, m, at_m, at_m, range);
}

inline Line log_line(Range x) {
  const auto at = [](Doubles y) { return y > 0 ? (y < kInf ? log(y) : y) : broadcast(-kInf); };
  const Range ends{at(x.lower), at(x.upper)};
  const Doubles m = lesser(greater((x.upper - x.lower) / (ends.upper - ends.lower), x.lower), x.upper);
  return touching(x, ends, m, at(m), 1 / m,
                  {below(ends.lower, kFunctionError), above(ends.upper, kFunctionError)});
}

inline Line sqrt_line(Range x) {
  x = {greater(x.lower, 0), greater(x.upper, 0)};
  const Range ends{sqrt(x.lower), sqrt(x.upper)};
  const Doubles root = ends.middle();
  return touching(x, ends, root * root, root, 0.5 / root, {below(ends.lower), above(ends.upper)});
}

[[gnu::always_inline]] inline Line square_line(Range x) {
  const Doubles m = x.middle();
  const Doubles least = greater(greater(x.lower, -x.upper), 0);
  return touching(x, {x.lower * x.lower, x.upper * x.upper}, m, m * m, 2 * m,
                  {below(least * least), above(x.size() * x.size())});
}

[[gnu::always_inline]] inline Line reciprocal_line(Range x) {
  const auto pole = ((x.lower < 0) & (x.upper > 0)) | (x.size() == 0);
  const Range ends{(pole | (x.lower == 0)) ? broadcast(kInf) : 1 / x.lower,
                   (pole | (x.upper == 0)) ? broadcast(-kInf) : 1 / x.upper};
  const Doubles size = sqrt(abs(x.lower * x.upper));
  const Doubles m = x.lower < 0 ? -size : size;
  const Doubles at_m = 1 / m;
  return touching(x, ends, m, at_m, -at_m * at_m, {below(ends.upper), above(ends.lower)});
}

// sin(m + d) = S cos d + C sin d for |d| <= h. Here 0 <= 1 - cos d <= dip, and sin d is within `wobble` of
// (1 - h^2 / 8) d.
[[gnu::always_inline]] inline Line wave_line(Range x, unsigned quarters) {
  const Doubles m = x.middle();
  const Doubles h = x.distance(m);
  Doubles sine;
  Doubles cosine;
  sincos(m, quarters, sine, cosine);
  const Doubles dip = lesser(h * h * series<2, 2, 6>(-h * h), 2);
  const Doubles wobble = h * h * h * (1.0 / 24 + h * h * (1.0 / 120));
  const Doubles slope = cosine * (1 - 0.125 * h * h);
  const Doubles level = sine * (1 - 0.5 * dip);
  const Doubles sag = 0.5 * abs(sine) * dip;
  const Doubles swing = sag + abs(cosine) * lesser(h, 1) + 2 * kFunctionError;
  return {.range = {greater(below(level - swing), -1), lesser(above(level + swing), 1)},
          .left = slope,
          .offset = level - slope * m,
          .radius = sag + abs(cosine) * wobble,
          .slack = kFunctionError * (1 + 2 * h + 8 * wobble) + kRounding * abs(slope * m)};
}

// a b = c_b a + c_a b - c_a c_b + (a - c_a) (b - c_b).
[[gnu::always_inline]] inline Line product_line(Fields a, Fields b) {
  return {.range = a.range() * b.range(),
          .left = b[kCentre],
          .right = a[kCentre],
          .offset = -a[kCentre] * b[kCentre],
          .radius = a[kReach] * b[kReach],
          .left_blame = lesser(b.range().size(), kHuge),
          .right_blame = lesser(a.range().size(), kHuge)};
}

inline Line other_line(const detail::Node& node, Range a, Range b, bool& defined) {
  Line line{};
  for (int lane = 0; lane < kLanes; ++lane) {
    Tangent tangent;
    defined &= find_tangent(node, a.lower[lane], a.upper[lane], b.lower[lane], b.upper[lane], tangent);
    line.range.lower[lane] = tangent.lower;
    line.range.upper[lane] = tangent.upper;
    line.left[lane] = tangent.left;
    line.right[lane] = tangent.right;
    line.offset[lane] = tangent.offset;
    line.radius[lane] = tangent.radius;
  }
  line.range = {below(line.range.lower, 0), above(line.range.upper, 0)};
  return line;
}

}  // namespace infimum::INFIMUM_ISA::lanes
