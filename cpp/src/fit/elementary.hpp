// Elementary functions of vectors, for kernels.simd.cpp only. u is 2^-53.
#pragma once

#include "core/simd.hpp"

namespace infimum::INFIMUM_ISA::elementary {

using Bits = std::uint64_t __attribute__((vector_size(kVectorBytes)));

inline constexpr double kInf = __builtin_huge_val();
// Adding this rounds a number to an integer, which then sits in the low bits.
inline constexpr double kRounder = 0x1.8p52;

// These give b if either is NaN.
inline Doubles lesser(Doubles a, Doubles b) { return a < b ? a : b; }
inline Doubles greater(Doubles a, Doubles b) { return a > b ? a : b; }
inline Doubles lesser(Doubles a, double b) { return lesser(a, broadcast(b)); }
inline Doubles greater(Doubles a, double b) { return greater(a, broadcast(b)); }

inline bool any(Int64s mask) { return sum_lanes(mask) != 0; }

inline Doubles sqrt(Doubles x) {
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = __builtin_sqrt(x[lane]);
  return x;
}

constexpr double inverse_factorial(int n) {
  double product = 1;
  for (int k = 2; k <= n; ++k) product *= k;
  return 1 / product;
}

// The sum of x^k / (First + Step k)! up to the factorial of Last.
template <int First, int Step, int Last>
[[gnu::always_inline]] inline Doubles series(Doubles x) {
  constexpr double kCoefficient = inverse_factorial(First);
  if constexpr (First == Last) {
    return broadcast(kCoefficient);
  } else {
    return series<First + Step, Step, Last>(x) * x + kCoefficient;
  }
}

// For |x| <= 708, within 6 u of its size: 2^k exp(r) with |r| <= ln(2) / 2.
[[gnu::always_inline]] inline Doubles exp(Doubles x) {
  const Doubles shifted = x * 1.4426950408889634 + kRounder;
  const Doubles k = shifted - kRounder;
  const Doubles r = x - k * 0x1.62e42fee00000p-1 - k * 0x1.a39ef35793c76p-33;
  const Doubles square = r * r;
  const Doubles sum = 1 + (r + square * (series<2, 2, 12>(square) + r * series<3, 2, 13>(square)));
  return __builtin_bit_cast(Doubles,
                            __builtin_bit_cast(Bits, sum) + (__builtin_bit_cast(Bits, shifted) << 52U));
}

// For a finite, normal x > 0, within 10 u of its size: k ln 2 + 2 atanh((m - 1) / (m + 1)), with m^2 in
// [1/2, 2].
inline Doubles log(Doubles x) {
  constexpr std::uint64_t kOne = 0x3ff0000000000000;
  const Bits exponent = (__builtin_bit_cast(Bits, x) + (kOne - 0x3fe6a09e667f3bcd)) >> 52U;
  const auto m = __builtin_bit_cast(Doubles, __builtin_bit_cast(Bits, x) - (exponent << 52U) + kOne);
  const Doubles k = __builtin_bit_cast(Doubles, exponent | 0x4330000000000000U) - (0x1p52 + 1023);
  const Doubles z = (m - 1) / (m + 1);
  Doubles sum{};
#pragma GCC unroll 11
  for (int n = 21; n > 0; n -= 2) sum = sum * (z * z) + 2.0 / n;
  return k * 0x1.62e42fee00000p-1 + (k * 0x1.a39ef35793c76p-33 + z * sum);
}

inline constexpr double kMaxAngle = 1e6;

// The sine and cosine of x + quarters pi / 2, for |x| <= kMaxAngle, each within 6 u.
[[gnu::always_inline]] inline void sincos(Doubles x, unsigned quarters, Doubles& sine, Doubles& cosine) {
  const Doubles shifted = x * 0.6366197723675814 + kRounder;
  const Doubles k = shifted - kRounder;
  const Doubles r = x - k * 0x1.921fb54400000p+0 - k * 0x1.0b4611a600000p-34 - k * 0x1.3198a2e037073p-69;
  const Doubles odd = r * series<1, 2, 17>(-r * r);
  const Doubles even = series<0, 2, 16>(-r * r);
  const Bits turn = __builtin_bit_cast(Bits, shifted) + quarters;
  const auto flipped = [](Doubles y, Bits by) {
    return __builtin_bit_cast(Doubles, __builtin_bit_cast(Bits, y) ^ ((by & 2U) << 62U));
  };
  sine = flipped((turn & 1U) != 0 ? even : odd, turn);
  cosine = flipped((turn & 1U) != 0 ? odd : even, turn + 1);
}

}  // namespace infimum::INFIMUM_ISA::elementary
