// Vectors of the widest kind that the instruction set has. For *.simd.cpp files only. Those files must not
// use inline functions from elsewhere (std::min, containers, Eigen): the linker keeps one copy of each, which
// might be the one that this processor cannot run. Use the __builtin_ functions instead.
#pragma once

#include <cstddef>
#include <cstdint>

namespace infimum::INFIMUM_ISA {

#if defined(__AVX512F__)
inline constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
inline constexpr int kVectorBytes = 32;
#else
inline constexpr int kVectorBytes = 16;
#endif

inline constexpr int kLanes = kVectorBytes / 8;
inline constexpr int kFloatLanes = kVectorBytes / 4;

using Doubles = double __attribute__((vector_size(kVectorBytes)));
using Pair = double __attribute__((vector_size(16)));
// Four numbers where the instruction set has room for them, and else two.
using Quad = double __attribute__((vector_size(kVectorBytes < 32 ? 16 : 32)));
using Floats = float __attribute__((vector_size(kVectorBytes)));
using Int64s = std::int64_t __attribute__((vector_size(kVectorBytes)));
using Int32s = std::int32_t __attribute__((vector_size(kVectorBytes)));

// Unaligned. `Vector` may also be a scalar, so that one template serves a loop and its remainder.
template <class Vector, class Scalar>
inline Vector load(const Scalar* from) {
  Vector vector;
  __builtin_memcpy(&vector, from, sizeof vector);
  return vector;
}

template <class Vector, class Scalar>
inline void store(Scalar* to, Vector vector) {
  __builtin_memcpy(to, &vector, sizeof vector);
}

inline Doubles broadcast(double x) { return x - Doubles{}; }
inline Floats broadcast(float x) { return x - Floats{}; }

inline double abs(double x) { return __builtin_fabs(x); }
inline Doubles abs(Doubles x) {
  return __builtin_bit_cast(Doubles, __builtin_bit_cast(Int64s, x) & INT64_MAX);
}

template <class Vector>
inline auto sum_lanes(Vector vector) {
  auto sum = vector[0];
  for (std::size_t lane = 1; lane < sizeof vector / sizeof sum; ++lane) sum += vector[lane];
  return sum;
}

}  // namespace infimum::INFIMUM_ISA
