#include "constrained/terms.hpp"

#include <numeric>

#include "arithmetic/elementary.hpp"

namespace checker {
namespace {

// The infimum of c a, over a range that may be empty.
double linear(Interval c, Interval a) { return a.empty() ? kInfinity : lowest_product(c, a); }

// lambda a b + mu a + nu b is affine in a, so a goes to an end: to a known one if its slope has one sign.
double product_infimum(Multipliers m, Interval a, Interval b) {
  const auto at = [&](double x) {
    return std::isinf(x) ? -kInfinity : add_down(mul_down(m.mu, x), linear(Interval(m.lambda) * x + m.nu, b));
  };
  const Interval slope = m.lambda * b + m.mu;
  if (slope == 0) return at(std::clamp(0.0, a.lo, a.hi));
  return slope.lo >= 0 ? at(a.lo) : slope.hi <= 0 ? at(a.hi) : std::min(at(a.lo), at(a.hi));
}

// The infimum of p a + q b where a <= b. For q > 0 the best b is max(a, b.lo).
double ordered_infimum(Interval p, double q, Interval a, Interval b) {
  a = meet(a, {-kInfinity, b.hi});
  if (a.empty()) return kInfinity;
  if (q <= 0) return add_down(linear(p, a), linear(q, b));
  const double on_kink = linear(p + q, meet(a, {b.lo, kInfinity}));
  if (a.lo >= b.lo) return on_kink;
  return std::min(on_kink, add_down(linear(p, meet(a, {-kInfinity, b.lo})), mul_down(q, b.lo)));
}

double min_infimum(Multipliers m, Interval a, Interval b) {
  const Interval lambda = m.lambda;
  return std::min(ordered_infimum(lambda + m.mu, m.nu, a, b), ordered_infimum(lambda + m.nu, m.mu, b, a));
}

// g(a) = lambda f(a) + mu a, on a range in whose interior f is smooth. For a power the range is >= 0.
// The infimum is approached at an end, or attained where f' = -mu / lambda. Both are enclosed in closed form.
// Over whole numbers, it is at an end where g does not fall into the range, or next to such a point.
class Curve {
 public:
  Curve(Function f, double lambda, double mu, Interval range, bool whole)
      : f_(f), lambda_(lambda), mu_(mu), range_(range), whole_(whole) {}

  // For a function that is convex (`bend` 1) or concave (-1) on the range.
  double infimum(int bend) {
    if (range_.empty()) return kInfinity;
    const double plain = value(range_).lo;
    if (lambda_ == 0 || range_.lo == range_.hi || !f_.is_smooth(range_, false)) return plain;
    if (bend * lambda_ < 0) {
      return range_.bounded() ? std::max(plain, std::min(value(range_.lo).lo, value(range_.hi).lo)) : plain;
    }
    visit(trough(range_));
    return std::max(plain, least_);
  }

  double infimum() {
    if (range_.empty()) return kInfinity;
    if (lambda_ == 0) return linear(mu_, range_);
    if (range_.lo == range_.hi || is_irregular()) return value(range_).lo;
    // An end from which g falls into the range is no candidate. A short stretch stands for a limit.
    const auto end = [&](double x) {
      if (std::isinf(x)) return x > 0 ? Interval(kLargest, x) : Interval(x, -kLargest);
      return x == 0 && !f_.is_smooth(x, true) ? Interval(0, kTiniest) : Interval(x);
    };
    if (slope(end(range_.lo)).hi >= 0) least_ = value(end(range_.lo)).lo;
    if (slope(end(range_.hi)).lo <= 0) least_ = std::min(least_, value(end(range_.hi)).lo);
    visit_stationary_points(-Interval(mu_) / lambda_);
    return least_ < kInfinity ? least_ : -kInfinity;
  }

 private:
  Interval value(Interval a) const { return lambda_ * f_.value(a) + mu_ * a; }
  Interval slope(Interval a) const { return lambda_ * f_.slope(a) + mu_; }

  // Where a convex g is least, by bisection among the binary64 numbers. Once the sign of g' is in doubt, only
  // the end on one `side` closes in.
  Interval trough(Interval a, int side = 0) const {
    const auto rank = [](double x) { return std::bit_cast<int64_t>(std::abs(x)) * (x < 0 ? -1 : 1); };
    while (rank(a.lo) + 1 < rank(a.hi)) {
      const int64_t middle = std::midpoint(rank(a.lo), rank(a.hi));
      const double x = std::bit_cast<double>(middle < 0 ? -middle : middle) * (middle < 0 ? -1 : 1);
      const Interval s = slope(x);
      if (s == 0) return x;
      if (side == 0 && s.lo < 0 && s.hi > 0) return {trough({a.lo, x}, -1).lo, trough({x, a.hi}, 1).hi};
      (s.hi <= 0 || (side > 0 && s.lo < 0) ? a.lo : a.hi) = x;
    }
    return a;
  }

  // Too many periods, or a pole.
  bool is_irregular() const {
    if (f_.op != Op::kSin && f_.op != Op::kCos && f_.op != Op::kTan) return false;
    return range_.size() > 0x1p41 || range_.hi - range_.lo > 8 || !f_.is_smooth(range_, true);
  }

  // The mean-value form, which loses only the square of the candidate's width.
  void visit(Interval candidate) {
    const Interval a = meet(candidate, range_);
    if (a.empty()) return;
    if (whole_ && a.size() < 0x1p52 && a.hi - a.lo < 200) {
      const auto last = static_cast<int64_t>(-whole_below(-a.hi));
      for (auto n = static_cast<int64_t>(whole_below(a.lo)); n <= last; ++n) {
        least_ = std::min(least_, value(static_cast<double>(n)).lo);
      }
      return;
    }
    const double lowest = a.bounded() ? (value(a.lo) + slope(a) * (a - a.lo)).lo : -kInfinity;
    least_ = std::min(least_, a.lo == 0 || lowest == -kInfinity ? std::max(lowest, value(a).lo) : lowest);
  }

  // The points centre +- offset + k period. The callers' centre +- offset is within a period of 0.
  void visit_periodic(Interval centre, Interval offset, Interval period) {
    const auto last = static_cast<int64_t>(range_.hi / period.lo) + 2;
    for (auto k = static_cast<int64_t>(range_.lo / period.lo) - 2; k <= last; ++k) {
      const Interval shifted = centre + static_cast<double>(k) * period;
      visit(shifted - offset);
      visit(shifted + offset);
    }
  }

  void visit_stationary_points(Interval s) {
    if (f_.op == Op::kEntropy) return visit(exp(s - 1));
    if (f_.op == Op::kSin || f_.op == Op::kCos) {
      s = meet(s, {-1, 1});
      if (s.empty()) return;
      const Interval acos = kPi / 2 - 2 * atan(s / (1 + sqrt(1 - powi(s, 2))));
      return visit_periodic(f_.op == Op::kSin ? 0 : -kPi / 2, acos, 2 * kPi);
    }
    const bool is_power = f_.op == Op::kPow || f_.op == Op::kPowi;
    if (is_power) s = s / f_.exponent;
    // What remains of f' is positive in the interior: for tan at least 1, for tanh and atan at most 1.
    const bool is_sigmoid = f_.op == Op::kTanh || f_.op == Op::kAtan;
    s = meet(s, {f_.op == Op::kTan ? 1.0 : 0.0, is_sigmoid ? 1 : kInfinity});
    if (s.empty() || s.hi == 0) return;
    if (is_sigmoid) {
      const Interval a = f_.op == Op::kAtan ? sqrt((1 - s) / s) : log((1 + sqrt(1 - s)) / sqrt(s));
      visit(-a);
      return visit(a);
    }
    switch (f_.op) {
      case Op::kTan: return visit_periodic(0, atan(sqrt(s - 1)), kPi);
      case Op::kExp: return visit(log(s));
      case Op::kLog: return visit(1 / s);
      case Op::kSqrt: return visit(powi(0.5 / s, 2));
      default: return visit(root(s, f_.exponent - 1));
    }
  }

  Function f_;
  double lambda_;
  double mu_;
  Interval range_;
  bool whole_;
  double least_ = kInfinity;
};

// Past the point where f overflows, its enclosure stops growing. A range that starts there may do better.
double curve_infimum(Function f, double lambda, double mu, Interval a, bool whole) {
  const bool excludes_zero = f.op == Op::kLog || (f.op <= Op::kPowi && f.exponent.hi < 0);
  if (whole && excludes_zero && a.hi >= 1) a.lo = std::max(a.lo, 1.0);
  const double lowest = Curve(f, lambda, mu, a, whole).infimum();
  const bool is_steep = f.op == Op::kExp || (f.op <= Op::kPowi && f.exponent.lo > 1);
  if (!is_steep || a.lo < 709) return lowest;
  const double start = f.op == Op::kExp ? log(Interval(kLargest)).hi : root(kLargest, f.exponent).hi;
  return a.lo > start ? std::max(lowest, Curve(f, lambda, mu, {start, a.hi}, false).infimum()) : lowest;
}

// lambda a^n + mu a for a >= 0, and a number n.
double power_infimum(Op op, double n, double lambda, double mu, Interval a, bool whole) {
  if (a.empty() || (n < 0 && a.hi == 0)) return kInfinity;
  if (n == 0) return add_down(lambda, linear(mu, a));
  if (n == 1) return linear(Interval(lambda) + mu, a);
  return curve_infimum({op, n}, lambda, mu, a, whole);
}

double pow_infimum(Multipliers m, Interval a, Interval b, bool whole) {
  const double rest = linear(m.nu, b);
  const bool is_thin = b.bounded() && b.hi - b.lo <= 0x1p-39 * b.size();
  double lowest = -kInfinity;
  if (is_thin) {  // a^b is monotone in b
    lowest = power_infimum(Op::kPow, b.lo, m.lambda, m.mu, a, whole);
    if (b.lo < b.hi) lowest = std::min(lowest, power_infimum(Op::kPow, b.hi, m.lambda, m.mu, a, whole));
    lowest = add_down(std::min(lowest, kLargest), rest);
    if (b.hi - b.lo <= 0x1p-51 * b.size()) return lowest;
  }
  const Interval power = m.lambda * pow(a, b);
  lowest = std::max(lowest, add_down((power + m.mu * a).lo, rest));
  if (a.lo <= 0 || !a.bounded() || !b.bounded()) return lowest;
  const Interval x = a.middle();
  const Interval y = b.middle();
  const Interval mean_value = m.lambda * pow(x, y) + m.mu * x + m.nu * y +
                              (m.lambda * b * pow(a, b - 1) + m.mu) * (a - x) +
                              (power * log(a) + m.nu) * (b - y);
  return std::max(lowest, mean_value.lo);
}

}  // namespace

double infimum(Op op, Multipliers m, Interval a, Interval b, bool whole) {
  const Interval right = meet(a, kNonnegative);
  const Interval left = meet(-a, kNonnegative);
  const auto bent = [&](int bend, Interval part) {
    return Curve({op, b}, m.lambda, m.mu, part, whole).infimum(bend);
  };
  const auto by_sides = [&](int below, int above) {
    return std::min(a.lo < 0 ? bent(below, -left) : kInfinity,
                    a.hi > 0 || a == 0 ? bent(above, right) : kInfinity);
  };
  switch (op) {
    case Op::kMul: return product_infimum(m, a, b);
    case Op::kMin: return min_infimum(m, a, b);
    case Op::kMax: return min_infimum({-m.lambda, -m.mu, -m.nu}, -a, -b);
    case Op::kPow: return pow_infimum(m, a, b, whole);
    case Op::kAbs:
      return std::min(linear(Interval(m.lambda) + m.mu, right), linear(Interval(m.lambda) - m.mu, left));
    case Op::kPowi: {
      const double mirrored = static_cast<int64_t>(b.lo) % 2 == 0 ? m.lambda : -m.lambda;
      return std::min({power_infimum(op, b.lo, m.lambda, m.mu, right, whole),
                       power_infimum(op, b.lo, mirrored, -m.mu, left, whole), kLargest});
    }
    case Op::kStep:
      return std::min(linear(-m.mu, left), a.hi > 0 ? add_down(m.lambda, linear(m.mu, right)) : kInfinity);
    case Op::kLog1p:
    case Op::kLogErfc: return bent(-1, a);
    case Op::kExpm1:
    case Op::kSoftplus:
    case Op::kHuber: return bent(1, a);
    case Op::kErf: return by_sides(1, -1);
    case Op::kErfc: return by_sides(-1, 1);
    case Op::kLogGamma: return by_sides(1, 1);
    default: return curve_infimum({op, b}, m.lambda, m.mu, a, whole);
  }
}

}  // namespace checker
