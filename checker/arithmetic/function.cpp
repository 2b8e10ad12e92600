#include "arithmetic/function.hpp"

#include "arithmetic/elementary.hpp"
#include "arithmetic/special.hpp"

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

// The derivative of that order. The first two rise with a, and the last falls with |a|.
Interval softplus(Interval a, int order) {
  const auto at = [order](double x) {
    const Interval e = exp(Interval(-std::min(std::abs(x), kLargest)));
    if (order == 0) return Interval(std::clamp(x, 0.0, kLargest), std::max(x, 0.0)) + log1p(e);
    return order == 2 ? e / powi(1 + e, 2) : (x < 0 ? e : 1) / (1 + e);
  };
  if (order == 2) a = abs(a);
  return meet(a.lo == a.hi ? at(a.lo) : hull(at(a.lo), at(a.hi)), {0, order == 0 ? kInfinity : 1});
}

Interval huber(Interval a) {
  const auto at = [](double x) {
    return x <= 1 ? 0.5 * powi(x, 2) : Interval(std::min(x, kLargest), x) - 0.5;
  };
  return {at(abs(a).lo).lo, at(abs(a).hi).hi};
}

bool jumps(Interval a) { return a.lo <= 0 && a.hi > 0; }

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
    case Op::kLog1p: return log1p(a);
    case Op::kExpm1: return expm1(a);
    case Op::kSoftplus: return softplus(a, 0);
    case Op::kErf: return erf(a);
    case Op::kErfc: return erfc(a);
    case Op::kLogErfc: return log_erfc(a, 0);
    case Op::kLogGamma: return log_gamma(a, 0);
    case Op::kEntropy: return entropy(a);
    case Op::kHuber: return huber(a);
    case Op::kStep: return {a.lo > 0 ? 1.0 : 0.0, a.hi > 0 ? 1.0 : 0.0};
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
    case Op::kLog1p: return 1 / (1 + a);
    case Op::kExpm1: return exp(a);
    case Op::kSoftplus: return softplus(a, 1);
    case Op::kErf: return erf_slope(a);
    case Op::kErfc: return -erf_slope(a);
    case Op::kLogErfc: return log_erfc(a, 1);
    case Op::kLogGamma: return log_gamma(a, 1);
    case Op::kEntropy: return 1 + log(a);
    case Op::kHuber: return {std::clamp(a.lo, -1.0, 1.0), std::clamp(a.hi, -1.0, 1.0)};
    case Op::kStep: return jumps(a) ? kNonnegative : 0;
    default: return exponent * lowered(*this, a, 1);
  }
}

Interval Function::curvature(Interval a) const {
  switch (op) {
    case Op::kSqrt: return -0.25 / (a * sqrt(a));
    case Op::kExp: return exp(a);
    case Op::kLog: return -powi(a, -2);
    case Op::kLog1p: return -powi(1 + a, -2);
    case Op::kExpm1: return exp(a);
    case Op::kSoftplus: return softplus(a, 2);
    case Op::kErf:
    case Op::kErfc: return meet(-2 * a * slope(a), {-1, 1});  // it peaks at 0.968
    case Op::kLogErfc: return log_erfc(a, 2);
    case Op::kLogGamma: return log_gamma(a, 2);
    case Op::kEntropy: return 1 / a;
    case Op::kHuber: return a.size() <= 1 ? 1 : Interval(0, abs(a).lo < 1 ? 1 : 0);
    case Op::kStep: return jumps(a) ? kLine : 0;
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
    case Op::kLog1p: return positive(1 + a);
    case Op::kLogGamma: return !has_gamma_pole(a, with_ends);
    case Op::kStep: return !jumps(a);
    default: return true;
  }
}

bool Function::is_defined(Interval a) const {
  const bool is_closed = op == Op::kSqrt || op == Op::kEntropy || (op == Op::kPow && exponent.lo > 0);
  return op == Op::kStep || is_smooth(a, !is_closed);
}

Interval Function::domain() const {
  if (op == Op::kLog1p) return {-1, kInfinity};
  return op == Op::kSqrt || op == Op::kLog || op == Op::kPow || op == Op::kEntropy ? kNonnegative : kLine;
}

}  // namespace checker
