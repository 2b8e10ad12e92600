#include "squares/forms.hpp"

#include <bit>

#include "arithmetic/elementary.hpp"

namespace checker::squares {
namespace {

// A step with the operands a and b lies in `range`, and within `radius` of left a + right b + offset. The
// offset may have been rounded once, and the radius up to 8 times.
struct Line {
  Interval range;
  double left = 0, right = 0, offset = 0, radius = kInfinity;
};

// Up to two roundings.
double distance(Interval x, double point) { return std::max(x.hi - point, point - x.lo); }

Line with_rest(Interval range, double left, double right, Interval rest) {
  if (!rest.bounded()) return {range};
  return {range, left, right, rest.middle(), distance(rest, rest.middle())};
}

// x^2 = 2 m x - m^2 + (x - m)^2.
Line square_line(Interval x) {
  const double m = x.middle(), h = distance(x, m);
  return {times(abs(x), abs(x)), 2 * m, 0, h * h / 2 - m * m, h * h / 2 + 4 * kUnit * (h * h + m * m)};
}

// f(m + d) = S cos d + C sin d with S = f(m) and C = f'(m). For |d| <= h, Taylor's series give
// 0 <= 1 - cos d <= dip, and that sin d is within h^3 / 24 + h^5 / 120 of (1 - h^2 / 8) d.
Line wave_line(const Function& f, Interval x) {
  const double m = x.middle(), h = distance(x, m) * (1 + 4 * kUnit);
  if (!(h < 3)) return {{-1, 1}};
  const Interval value = f.value(m), rate = f.slope(m);
  const double dip = std::min(h * h * (0.5 - h * h * (1.0 / 24 - h * h / 720)) * (1 + 0x1p-40) + kTiny, 2.0);
  const Interval level = times(value, {add_down(1, -dip), 1});
  const double slope = rate.middle() * (1 - h * h / 8);
  const double wobble = rate.size() * h * h * h * (1.0 / 24 + h * h / 120) * (1 + 0x1p-40) +
                        2 * h * (rate.hi - rate.lo + 4 * kUnit * rate.size());
  const double swing = mul_up(rate.size(), std::min(h, 1.0));
  return with_rest(meet(level + Interval(-swing, swing), {-1, 1}), slope, 0,
                   level - times(slope, m) + Interval(-wobble, wobble));
}

// Near where the slope is that of the chord. Any point of x would do.
double touching_point(Op op, Interval x) {
  const double half = x.hi / 2 - x.lo / 2, mean = std::sqrt(std::abs(x.lo)) * std::sqrt(std::abs(x.hi));
  double m = x.middle();
  if (op == Op::kExp) m += half * (half / (5.5 + half));
  if (op == Op::kPowi) m = x.lo < 0 ? -mean : mean;
  if (op == Op::kSqrt) m = m / 2 + mean / 2;
  if (op == Op::kLog)
    m = x.hi < 16 * x.lo ? m / 3 + mean / 1.5 : 2 * half / (log(Interval(x.hi)).hi - log(Interval(x.lo)).lo);
  return m >= x.lo ? std::min(m, x.hi) : x.lo;
}

// A convex or concave f lies between a tangent and its chord. Any other gets Taylor's remainder.
Line smooth_line(const Entry& step, Interval whole) {
  const Function f{step.op, step.number};
  const bool reciprocal = step.op == Op::kPowi;
  const Interval x = meet(whole, f.domain());
  if (!(x.lo < x.hi && x.bounded() && f.is_smooth(x, step.op != Op::kSqrt && step.op != Op::kEntropy)))
    return {range_of(step, whole, whole)};
  const auto at = [&](double point) {
    if (!reciprocal) return f.value(point);
    return std::abs(point) > 0x1p-900 && std::abs(point) < 0x1p900 ? unrounded(1 / point, 1 / point)
                                                                   : 1 / Interval(point);
  };
  const double m = touching_point(step.op, x);
  const Interval first = at(x.lo), last = at(x.hi), value = at(m);
  const Interval rate = step.op == Op::kExp ? value : reciprocal ? -times(value, value) : f.slope(m);
  const bool simple = step.op <= Op::kLog;  // monotone, and convex or concave
  const Interval range = simple ? hull(first, last) : f.value(x), bend = simple ? 0 : f.curvature(x);
  if (!rate.bounded()) return {range};
  // f - slope x at a point, up to two roundings. Those, and the slope's distance from the rate, make the
  // slack.
  const double slope = rate.middle();
  const auto less = [slope](Interval y, double point) {
    return Interval(y.lo - slope * point, y.hi - slope * point);
  };
  const double slack =
      (std::abs(slope) * x.size() * 2 + hull(value, hull(first, last)).size()) * (1.01 * kUnit) +
      (rate.hi - rate.lo) * (x.hi - x.lo);
  if (!(slack < 0x1p900)) return {range};
  Line line = with_rest(range, slope, 0,
                        straddles(bend) ? less(value, m) + bend * square(x - m) / 2
                                        : hull(less(value, m), hull(less(first, x.lo), less(last, x.hi))));
  line.radius += slack;
  return line;
}

// 2 max(a, b) = a + b + |a - b|, and 2 min(a, b) = a + b - |a - b|.
Line kink_line(const Entry& step, Interval a, Interval b) {
  const Interval range = range_of(step, a, b), lead = step.op == Op::kAbs   ? a
                                                      : step.op == Op::kMax ? a - b
                                                                            : b - a;
  const double sign = lead.lo >= 0 ? 1 : lead.hi <= 0 ? -1 : 0;
  const Interval rest(0, sign == 0 ? lead.size() : 0);
  if (step.op == Op::kAbs) return with_rest(range, sign, 0, rest);
  return with_rest(range, (1 + sign) / 2, (1 - sign) / 2, rest / (step.op == Op::kMax ? 2 : -2));
}

Line line_of(const Entry& step, const Form& a, const Form& b) {
  if (step.op == Op::kAdd) return {a.range + b.range, 1, 1, 0, 0};
  // a b = c_b a + c_a b - c_a c_b + (a - c_a) (b - c_b).
  if (step.op == Op::kMul)
    return {times(a.range, b.range), b.centre, a.centre, -a.centre * b.centre, a.reach * b.reach};
  if (step.is_kink()) return kink_line(step, a.range, b.range);
  if (!a.range.bounded()) return {range_of(step, a.range, a.range)};
  if (step.op == Op::kPowi && step.number == 2) return square_line(a.range);
  if (step.op == Op::kSin || step.op == Op::kCos) return wave_line({step.op, 0}, a.range);
  return smooth_line(step, a.range);
}

// Each part of a slope is rounded at most twice, and of the centre 3 times. But the centre of a sum is
// rounded once, as is that of a product, p + p - p, unless a factor is 1 or -1. A NaN leaves the range alone.
void assemble(Op op, const Line& line, const Form& a, const Form& b, size_t count, Form& out) {
  const double left = std::abs(line.left), right = std::abs(line.right);
  const double spread = left * a.reach + right * b.reach;
  const double size = left * std::abs(a.centre) + right * std::abs(b.centre) + std::abs(line.offset) + spread;
  out.centre = line.left * a.centre + line.right * b.centre + line.offset;
  const double once = op == Op::kMul && (left == 1 || right == 1) ? 0 : std::abs(out.centre);
  const double rounding = op == Op::kAdd || op == Op::kMul ? once + 2 * spread : 3 * size;
  out.error = (left * a.error + right * b.error + line.radius + kUnit * rounding + kTiny) * (1 + 16 * kUnit);
  double reach = out.error;
  for (size_t l = 0; l < count; ++l) {
    out.slopes[l] = line.left * a.slopes[l] + line.right * b.slopes[l];
    reach += std::abs(out.slopes[l]);
  }
  out.reach = reach * (1 + static_cast<double>(2 * count + 2) * kUnit);
  const bool sound = size + reach < 0x1p1000;
  out.range =
      sound ? meet(line.range, unrounded(out.centre - out.reach, out.centre + out.reach)) : line.range;
  if (!sound || out.error > out.range.hi / 2 - out.range.lo / 2) out.flatten(count);
}

}  // namespace

void Form::flatten(size_t count) {
  centre = range.bounded() && !range.empty() ? range.middle() : 0;
  error = reach = distance(range, centre) * (1 + 4 * kUnit);
  std::fill_n(slopes, count, 0.0);
}

Forms::Forms(const Model& model)
    : model_(model),
      chunk_(std::clamp<size_t>(4096 / model.steps.size(), 1, std::min<size_t>(model.rows, 32))),
      forms_(model.steps.size() * chunk_),
      slopes_(forms_.size() * model.others.size()) {
  for (size_t i = 0; i < forms_.size(); ++i) forms_[i].slopes = slopes_.data() + i * model.others.size();
}

bool Forms::evaluate(const Sides& box, size_t first_row, size_t count) {
  const size_t q = model_.others.size();
  for (size_t row = 0; row < count && loaded_ != first_row; ++row) {
    const Interval* value = &model_.data[(first_row + row) * model_.inputs.size()];
    for (const size_t k : model_.inputs) {
      at(k, row).range = *value++;
      at(k, row).flatten(0);
    }
  }
  loaded_ = first_row;
  for (const size_t k : model_.active) {
    const Entry& step = model_.steps[k];
    for (size_t row = 0; row < (model_.tabular[k] != 0 ? count : static_cast<size_t>(first_row == 0));
         ++row) {
      Form& out = at(k, row);
      if (step.op == Op::kVar) {
        out.range = box[step.a];
        out.flatten(q);
        if (out.error < kInfinity) std::swap(out.error, out.slopes[std::countr_zero(model_.uses[k])]);
        continue;
      }
      const Form &a = at(step.a, row), &b = at(step.b, row);
      assemble(step.op, line_of(step, a, b), a, b, q, out);
      if (out.range.empty()) return false;
    }
  }
  return true;
}

}  // namespace checker::squares
