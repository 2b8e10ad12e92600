// Two numbers rounded upwards at once, without a branch on their signs. The results are those of add_up and
// mul_up, which still serve the rare operands near overflow or underflow.
#pragma once

#include "core/rounding.hpp"

namespace infimum::pairs {

using Pair = double __attribute__((vector_size(16)));
// In 32-bit lanes: GCC takes masks of 64-bit lanes through scalar registers on SSE2.
using Mask = std::int32_t __attribute__((vector_size(16)));

template <class Vector>
[[gnu::always_inline]] inline Mask bits(Vector x) {
  return __builtin_bit_cast(Mask, x);
}
[[gnu::always_inline]] inline Pair numbers(Mask x) { return __builtin_bit_cast(Pair, x); }
[[gnu::always_inline]] inline Pair size_of(Pair x) { return numbers(bits(x) & ~bits(Pair{-0.0, -0.0})); }
[[gnu::always_inline]] inline Pair swapped(Pair x) { return Pair{x[1], x[0]}; }

// Without the barrier GCC stores two numbers and loads them as one, which stalls the processor.
[[gnu::always_inline]] inline Pair paired(double first, double second) {
#ifdef __SSE2__
  __asm__("" : "+x"(first));
#endif
  return Pair{first, second};
}

[[gnu::always_inline]] inline bool both(Mask mask) {
#ifdef __SSE2__
  return __builtin_ia32_movmskpd(numbers(mask)) == 3;
#else
  return (mask[0] & mask[2]) != 0;
#endif
}

[[gnu::always_inline]] inline Pair larger(Pair a, Pair b) {
#ifdef __SSE2__
  return __builtin_ia32_maxpd(a, b);
#else
  return a > b ? a : b;
#endif
}

// The next number above x where the error is positive; there x is finite and not zero.
[[gnu::always_inline]] inline Pair corrected(Pair x, Pair error) {
  using Integers = std::int64_t __attribute__((vector_size(16)));
  const Mask step = (bits(x < 0) | bits(Integers{1, 1})) & bits(error > 0);
  return __builtin_bit_cast(Pair, __builtin_bit_cast(Integers, x) + __builtin_bit_cast(Integers, step));
}

// Whether products of such numbers, and their rounding errors, neither overflow nor underflow.
[[gnu::always_inline]] inline Mask moderate(Pair x) {
  return (bits(size_of(x) >= 0x1p-450) | bits(x == 0)) & bits(size_of(x) <= 0x1p450);
}

// a b - product, exactly, for moderate numbers.
[[gnu::always_inline]] inline Pair product_error(Pair a, Pair b, Pair product) {
#if defined(__x86_64__) && !defined(__FMA__)
  // The portable build may not assume this instruction, and libm's fma costs a call for each number.
  __asm__ volatile("vfmsub231pd %2, %1, %0" : "+x"(product) : "x"(a), "x"(b));
  return product;
#else
  return Pair{std::fma(a[0], b[0], -product[0]), std::fma(a[1], b[1], -product[1])};
#endif
}

// Whether product_error may be called.
[[gnu::always_inline]] inline bool has_fma() {
#if defined(__x86_64__) && !defined(__FMA__)
  return __builtin_cpu_supports("fma") != 0;
#else
  return true;
#endif
}

// For moderate numbers.
[[gnu::always_inline]] inline Pair mul_up(Pair a, Pair b) {
  const Pair product = a * b;
  return corrected(product, product_error(a, b, product));
}

// For numbers whose sizes add up to less than 2^1021, so that no step overflows.
[[gnu::always_inline]] inline Pair add_up(Pair a, Pair b) {
  const Pair sum = a + b;
  const Pair shifted = sum - a;
  return corrected(sum, (a - (sum - shifted)) + (b - shifted));
}

}  // namespace infimum::pairs
