#include "arithmetic/function.hpp"

#include "arithmetic/elementary.hpp"

namespace checker {
namespace {

// a^(exponent - drop).
Interval lowered(const Function& f, Interval a, int drop) {
  if (f.op == Op::kPow) return pow(a, f.exponent - drop);
  return powi(a, static_cast<int64_t>(f.exponent.lo) - drop);
}

// 1 / cosh^2, which falls with |a|.
Interval tanh_slope(Interval a) {
  const auto at = [](double x) {
    const Interval e = exp(-2 * Interval(std::min(x, kLargest), x));
    return 4 * e / powi(1 + e, 2);
  };
  return meet({at(abs(a).hi).lo, at(abs(a).lo).hi}, {0, 1});
}

// The range of an odd function that falls from 0 to -depth, at a point in `trough`, and then rises towards 0.
template <class At>
Interval odd_dip(Interval a, Interval trough, Interval depth, const At& at) {
  Interval y = hull(std::isinf(a.lo) ? 0 : at(a.lo), std::isinf(a.hi) ? 0 : at(a.hi));
  if (!meet(a, trough).empty()) y = hull(y, -depth);
  return meet(a, -trough).empty() ? y : hull(y, depth);
}

// a log a falls from 0 to -1/e, at 1/e, and then rises.
Interval entropy(Interval a) {
  const auto at = [](double x) {
    const Interval end(std::min(x, kLargest), x);
    return end * log(end);
  };
  const Interval ends = hull(at(a.lo), at(a.hi));
  const Interval trough(0x1.78b56362cef37p-2, 0x1.78b56362cef38p-2);
  return meet(meet(a, trough).empty() ? ends : hull(ends, -trough), {-trough.hi, kInfinity});
}

}  // namespace

Interval Function::value(Interval a) const {
  switch (op) {
    case Op::kSqrt: return sqrt(a);
    case Op::kExp: return exp(a);
    case Op::kLog: return log(a);
    case Op::kSin: return sin(a);
    case Op::kCos: return cos(a);
    case Op::kTan: return tan(a);
    case Op::kTanh: return tanh(a);
    case Op::kAtan: return atan(a);
    case Op::kEntropy: return entropy(a);
    default: return lowered(*this, a, 0);
  }
}

Interval Function::slope(Interval a) const {
  switch (op) {
    case Op::kSqrt: return 0.5 / sqrt(a);
    case Op::kExp: return exp(a);
    case Op::kLog: return 1 / a;
    case Op::kSin: return cos(a);
    case Op::kCos: return -sin(a);
    case Op::kTan: return 1 + powi(tan(a), 2);
    case Op::kTanh: return tanh_slope(a);
    case Op::kAtan: return 1 / (1 + powi(a, 2));
    case Op::kEntropy: return 1 + log(a);
    default: return exponent * lowered(*this, a, 1);
  }
}

Interval Function::curvature(Interval a) const {
  switch (op) {
    case Op::kSqrt: return -0.25 / (a * sqrt(a));
    case Op::kExp: return exp(a);
    case Op::kLog: return -powi(a, -2);
    case Op::kEntropy: return 1 / a;
    case Op::kSin:
    case Op::kCos: return -value(a);
    case Op::kTan: return 2 * (tan(a) + powi(tan(a), 3));
    case Op::kTanh:  // the trough is at tanh^2 = 1/3
      return odd_dip(a, {0.658478948462, 0.658478948463}, 4 / sqrt(Interval(27)),
                     [](Interval x) { return -2 * tanh(x) * tanh_slope(x); });
    case Op::kAtan:  // at a^2 = 1/3
      return odd_dip(a, {0.577350269189, 0.577350269190}, sqrt(Interval(27)) / 8,
                     [](Interval x) { return -2 * x / powi(1 + powi(x, 2), 2); });
    default: return exponent * (exponent - 1) * lowered(*this, a, 2);
  }
}

bool Function::is_smooth(Interval a, bool with_ends) const {
  const auto positive = [with_ends](Interval x) { return with_ends ? x.lo > 0 : x.lo >= 0; };
  switch (op) {
    case Op::kSqrt:
    case Op::kLog:
    case Op::kEntropy:
    case Op::kPow: return positive(a);
    case Op::kPowi: return exponent.lo >= 0 || positive(a) || positive(-a);
    case Op::kTan: return tan(a).bounded();
    default: return true;
  }
}

}  // namespace checker
