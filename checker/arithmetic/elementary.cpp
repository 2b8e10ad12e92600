// Each function is a Taylor polynomial of a reduced argument, evaluated in binary64. The comments bound its
// relative error to first order in u = 2^-53, always by less than 11 u, and `widened` allows 16 u. The rest
// covers the higher orders, the series' tails (each below u / 10) and underflow in terms that are added to 1.
#include "arithmetic/elementary.hpp"

#include <array>
#include <cstddef>
#include <utility>

namespace checker {
namespace {

Interval widened(double y) { return Interval(y) * Interval(1 - 0x1p-49, 1 + 0x1p-49); }

// Horner's rule rounds term k at most 2k + 1 times, and its coefficient was rounded once. So if t has the
// relative error d u, the absolute error is at most u sum (2k + 2 + d k) |c_k t^k|.
template <size_t N>
double polynomial(const std::array<double, N>& c, double t) {
  double sum = 0;
  for (size_t k = N; k-- > 0;) sum = sum * t + c[k];
  return sum;
}

// c_k = 1 / (first + step k)!. Factorials up to 22! are exact.
template <size_t N>
constexpr std::array<double, N> inverse_factorials(size_t first, size_t step) {
  std::array<double, N> c{};
  for (size_t k = 0; k < N; ++k) {
    double factorial = 1;
    for (size_t i = 2; i <= first + step * k; ++i) factorial *= static_cast<double>(i);
    c[k] = 1 / factorial;
  }
  return c;
}

// c_k = 1 / (2k + 1).
template <size_t N>
constexpr std::array<double, N> inverse_odds() {
  std::array<double, N> c{};
  for (size_t k = 0; k < N; ++k) c[k] = 1 / static_cast<double>(2 * k + 1);
  return c;
}

constexpr auto kExp = inverse_factorials<15>(0, 1);
constexpr auto kExpMinusOne = inverse_factorials<19>(1, 1);
constexpr auto kSin = inverse_factorials<9>(1, 2);
constexpr auto kCos = inverse_factorials<10>(0, 2);
constexpr auto kAtanh = inverse_odds<11>();
constexpr auto kAtan = inverse_odds<21>();

// For |k| <= 1022.
double power_of_two(int64_t k) { return std::bit_cast<double>(static_cast<uint64_t>(k + 1023) << 52U); }

// e^x = 2^k e^r for |x| <= 746, with r = x - k log 2 and |r| < 0.35. The two parts give log 2 to 2^-85, and k
// times the first is exact, so r is off by less than 0.8 u. The polynomial is off by 2 (1 + |r|) e^|r| u,
// which is below 5.5 u e^r. In all 6.3 u.
std::pair<double, int64_t> reduced_exp(double x) {
  const double whole = whole_below(x * 1.4426950408889634 + 0.5);
  const double r = (x - whole * 0x1.62e42feep-1) - whole * 0x1.a39ef35793c76p-33;
  return {polynomial(kExp, r), static_cast<int64_t>(whole)};
}

Interval exp_at(double x) {
  if (x == 0) return 1;
  if (x > 710) return {kLargest, kInfinity};
  if (x < -746) return {0, kTiniest};
  const auto [reduced, k] = reduced_exp(x);
  // Away from underflow and overflow the scaling is exact, and 15 u are left after the widening's own
  // rounding.
  const Interval y = std::abs(x) < 700 ? Interval(reduced * (1 - 0x1p-49) * power_of_two(k),
                                                  reduced * (1 + 0x1p-49) * power_of_two(k))
                                       : widened(reduced) * power_of_two(k / 2) * power_of_two(k - k / 2);
  return meet(y, x > 0 ? Interval(1, kInfinity) : Interval(0, 1));
}

// log x = e log 2 + 2 atanh s, for x = 2^e m with 0.707 <= m <= 1.414 and s = (m - 1) / (m + 1), |s| < 0.172.
// s is off by 2 u, as m - 1 is exact; the polynomial (d = 5) by 2.1 u; their product by 5.1 u. e log 2 is off
// by 2 u. The two terms are at most 1.01 and 2.01 times their sum, which is rounded too. In all 10.2 u.
Interval log_at(double x) {
  if (x == 0) return {-kInfinity, -kLargest};
  if (x == kInfinity) return {709, kInfinity};
  const Binary binary(x);
  double m = static_cast<double>(binary.digits) * 0x1p-52;
  int e = binary.exponent + 52;
  if (m > 1.414) {
    m /= 2;
    ++e;
  }
  const double s = (m - 1) / (m + 1);
  return widened(e * 0x1.62e42fefa39efp-1 + 2 * s * polynomial(kAtanh, s * s));
}

// Near 0 as above, with s = x / (2 + x): 5.1 u.
Interval log1p_at(double x) {
  if (x < -0.29 || x > 0.41) return {log_at(add_down(1, x)).lo, log_at(add_up(1, x)).hi};
  if (std::abs(x) < 0x1p-60) return widened(x);
  const double s = x / (2 + x);
  return widened(2 * s * polynomial(kAtanh, s * s));
}

// For |x| <= 1/2 the polynomial is off by 2 e^|x| u and is above 0.78. With the product, 5.3 u.
Interval expm1_at(double x) {
  return std::abs(x) <= 0.5 ? widened(x * polynomial(kExpMinusOne, x)) : exp_at(x) - 1;
}

// For x >= 0. Up to 1/2, tanh x = E / (E + 2) with E = e^2x - 1, whose polynomial is off by 3.2 u: in all 6.2
// u. Then (1 - e) / (1 + e) with e = e^-2x, whose 6.3 u count 2e / (1 - e^2) < 0.86 times: in all 8.5 u.
Interval tanh_at(double x) {
  if (x > 20) return {1 - 0x1p-53, 1};
  if (x < 0x1p-30) return widened(x);
  if (x <= 0.5) {
    const double excess = 2 * x * polynomial(kExpMinusOne, 2 * x);
    return widened(excess / (excess + 2));
  }
  const auto [reduced, k] = reduced_exp(-2 * x);
  const double e = reduced * power_of_two(k);
  return meet(widened((1 - e) / (1 + e)), {0, 1});
}

// For x >= 0, atan x = base + atan s with |s| < 0.4143. s is off by 3 u, which atan does not enlarge; the
// polynomial (d = 1) by 2.5 u; the product by u. That term is at most 1.01 times the sum, and the base, which
// is off by u, 2.01 times. With the sum's rounding, 9.6 u.
Interval atan_at(double x) {
  const double base = x <= 0.4142 ? 0 : x <= 2.4142 ? kPi.lo / 4 : kPi.lo / 2;
  const double s = x <= 0.4142 ? x : x <= 2.4142 ? (x - 1) / (x + 1) : -1 / x;
  return meet(widened(base + s * polynomial(kAtan, -s * s)), {0, kPi.hi / 2});
}

// For |r| < 0.8 (d = 1): 2.6 u / 0.89 + u < 4 u, and 3.8 u / 0.69 < 5.6 u. A quotient of the two: 10.6 u.
double sin_near_zero(double r) { return r * polynomial(kSin, -r * r); }
double cos_near_zero(double r) { return polynomial(kCos, -r * r); }

constexpr double kLargestAngle = 0x1p41;

// x = k pi / 2 + r with |r| < 0.8, for |x| <= kLargestAngle. The first two parts of pi / 2 have 33 bits, so
// their multiples are exact up to k = 2^20.
struct Angle {
  int64_t k;
  Interval r;

  explicit Angle(double x) : k(static_cast<int64_t>(whole_below(x * 0.6366197723675814 + 0.5))), r(x) {
    if (k == 0) return;
    for (const Interval part : {Interval(0x1.921fb544p+0), Interval(0x1.0b4611a6p-34),
                                Interval(0x1.3198a2e037073p-69, 0x1.3198a2e037074p-69)}) {
      r -= static_cast<double>(k) * part;
    }
  }

  // No multiple of pi / 2 lies in [x, first pi / 2), and none in (last pi / 2, x].
  int64_t first() const { return r.lo <= 0 ? k : k + 1; }
  int64_t last() const { return r.hi >= 0 ? k : k - 1; }

  // sin(x + quarters pi / 2). Slopes are at most 1.
  Interval sine(int64_t quarters) const {
    const auto n = static_cast<uint64_t>(k + quarters);
    if (r == 0 && n % 2 == 1) return n % 4 == 1 ? 1 : -1;
    const double width = add_up(r.hi, -r.lo);
    const Interval y =
        widened(n % 2 == 0 ? sin_near_zero(r.lo) : cos_near_zero(r.lo)) + Interval(-width, width);
    return n % 4 < 2 ? y : -y;
  }

  // tan x, with r replaced by one of its ends.
  double tangent(double end) const {
    return k % 2 == 0 ? sin_near_zero(end) / cos_near_zero(end) : -cos_near_zero(end) / sin_near_zero(end);
  }
};

Interval wave(Interval a, int64_t quarters) {
  if (a.size() > kLargestAngle || a.hi - a.lo > 7) return {-1, 1};
  const Angle from(a.lo), to = a.lo == a.hi ? from : Angle(a.hi);
  Interval y = a.lo == a.hi ? from.sine(quarters) : hull(from.sine(quarters), to.sine(quarters));
  for (int64_t k = from.first(); k <= to.last(); ++k) {
    const auto n = static_cast<uint64_t>(k + quarters);
    if (n % 2 == 1) y = hull(y, n % 4 == 1 ? 1 : -1);
  }
  return meet(y, {-1, 1});
}

template <class At>
Interval increasing(Interval a, const At& at) {
  return a.lo == a.hi ? at(a.lo) : Interval(at(a.lo).lo, at(a.hi).hi);
}

// `at` takes x >= 0.
template <class At>
Interval odd_increasing(Interval a, const At& at) {
  return increasing(a, [&](double x) { return x < 0 ? -at(-x) : at(x); });
}

// For x >= 0 and n >= 1, by squaring.
double directed_power(double x, int64_t n, bool up) {
  const auto times = [up](double a, double b) { return up ? mul_up(a, b) : mul_down(a, b); };
  for (; n % 2 == 0; n /= 2) x = times(x, x);
  double product = x;
  while ((n /= 2) != 0) {
    x = times(x, x);
    if (n % 2 == 1) product = times(product, x);
  }
  return product;
}

}  // namespace

Interval exp(Interval a) { return increasing(a, exp_at); }
Interval log(Interval a) { return increasing(a, log_at); }
Interval log1p(Interval a) { return increasing(a, log1p_at); }
Interval expm1(Interval a) { return increasing(a, expm1_at); }
Interval sin(Interval a) { return wave(a, 0); }
Interval cos(Interval a) { return wave(a, 1); }
Interval tanh(Interval a) { return odd_increasing(a, tanh_at); }
Interval atan(Interval a) { return odd_increasing(a, atan_at); }

Interval tan(Interval a) {
  if (a.size() > kLargestAngle) return kLine;
  const Angle from(a.lo), to(a.hi);
  if (from.first() < to.last() || (from.first() == to.last() && to.last() % 2 != 0)) return kLine;
  const double lo = from.tangent(from.r.lo);
  const double hi = to.tangent(to.r.hi);
  return std::abs(lo) + std::abs(hi) < 0x1p1000 ? Interval(widened(lo).lo, widened(hi).hi) : kLine;
}

Interval powi(Interval a, int64_t n) {
  if (n == 0) return 1;
  const int64_t m = n < 0 ? -n : n;
  if (m % 2 == 0) a = abs(a);
  const auto end = [m](double x, bool up) {
    return x < 0 ? -directed_power(-x, m, !up) : directed_power(x, m, up);
  };
  const Interval y(end(a.lo, false), end(a.hi, true));
  return n < 0 ? 1 / y : y;
}

Interval pow(Interval a, Interval b) { return a.hi == 0 && b.lo > 0 ? 0 : exp(b * log(a)); }

Interval root(Interval a, Interval n) {
  if (n == 1 || (a.hi == 0 && n.lo > 0)) return a;
  return n == 2 ? sqrt(a) : exp(log(a) / n);
}

}  // namespace checker
