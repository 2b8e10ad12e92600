#include "bound/dense/tensor_kernels.hpp"

#include "core/simd.hpp"

namespace infimum::INFIMUM_ISA {
namespace {

using Size = std::size_t;

// Short axes are compiled for their length, so that a fibre stays in registers. Length 0 stands for any.
constexpr Size kMaxUnrolled = 8;
constexpr Size kMaxUnrolledHalving = 16;

// Calls body.operator()<Length>() with Length = length if that is at most the one given, and 0 otherwise.
template <Size Length, class Body>
void with_length(Size length, const Body& body) {
  if constexpr (Length < 2) {
    body.template operator()<0>();
  } else if (length == Length) {
    body.template operator()<Length>();
  } else {
    with_length<Length - 1>(length, body);
  }
}

// The two halves share their sums over k of each parity.
template <class Vector, Size Length>
inline void halve_fibres(const double* __restrict in, Size length, Size inner,
                         const double* __restrict matrix, Size stride, Size kept, double* __restrict lower,
                         double* __restrict upper) {
  const Size n = Length > 0 ? Length : length;
#pragma GCC unroll 16
  for (Size i = 0; i < n; ++i) {
    if (i == kept) break;
    Vector even = matrix[i * stride + i] * load<Vector>(in + i * inner);
    Vector odd = i + 1 < n ? matrix[(i + 1) * stride + i] * load<Vector>(in + (i + 1) * inner) : Vector{};
#pragma GCC unroll 8
    for (Size k = i + 2; k < n; k += 2) {
      even += matrix[k * stride + i] * load<Vector>(in + k * inner);
      if (k + 1 < n) odd += matrix[(k + 1) * stride + i] * load<Vector>(in + (k + 1) * inner);
    }
    store(lower + i * inner, even - odd);
    store(upper + i * inner, even + odd);
  }
}

// Needs inner >= the vector's width. The last vector of a row overlaps the one before.
template <class Vector, Size Length>
void halve_across(TensorView in, const double* matrix, Size stride, Size kept, double* lower, double* upper) {
  constexpr Size kWidth = sizeof(Vector) / sizeof(double);
  for (Size o = 0; o < in.outer; ++o) {
    for (Size next = 0; next < in.inner; next += kWidth) {
      const Size j = next + kWidth <= in.inner ? next : in.inner - kWidth;
      const Size to = o * kept * in.inner + j;
      halve_fibres<Vector, Length>(in.data + o * in.length * in.inner + j, in.length, in.inner, matrix,
                                   Length > 0 ? (Length + 7) / 8 * 8 : stride, kept, lower + to, upper + to);
    }
  }
}

// For inner = 1, vectors run along the fibre. One that passes the fibre's end is overwritten by the next.
template <Size Length>
void halve_along(TensorView in, const double* matrix, Size stride, Size kept, double* lower, double* upper) {
  const Size n = Length > 0 ? Length : in.length;
  Doubles signs = broadcast(1.0);
  for (int lane = 1; lane < kLanes; lane += 2) signs[lane] = -1;
  for (Size o = 0; o < in.outer; ++o) {
    const double* fibre = in.data + o * n;
#pragma GCC unroll 4
    for (Size i = 0; i < n; i += kLanes) {
      if (i >= kept) break;
      Doubles even{};
      Doubles odd{};
#pragma GCC unroll 8
      for (Size k = i; k < n; k += 2) {
        even += fibre[k] * load<Doubles>(matrix + k * stride + i);
        if (k + 1 < n) odd += fibre[k + 1] * load<Doubles>(matrix + (k + 1) * stride + i);
      }
      store(lower + o * kept + i, signs * (even - odd));
      store(upper + o * kept + i, even + odd);
    }
  }
}

void halve(TensorView in, const double* matrix, Size stride, Size kept, double* lower, double* upper) {
  with_length<kMaxUnrolledHalving>(in.length, [&]<Size Length>() {
    if (in.inner >= kLanes) {
      halve_across<Doubles, Length>(in, matrix, stride, kept, lower, upper);
    } else if (in.inner >= 2) {
      halve_across<Pair, Length>(in, matrix, stride, kept, lower, upper);
    } else {
      halve_along<Length>(in, matrix, stride, kept, lower, upper);
    }
  });
}

// Adds `Rows` rows to `folded`, or starts it with them.
template <Size Rows>
void fold_rows(const double* rows, Size inner, bool first, double* folded, double* slabs) {
  Doubles sums[Rows] = {};  // NOLINT(modernize-avoid-c-arrays): no inline library code in this file
  Size j = 0;
  for (; j + kLanes <= inner; j += kLanes) {
    Doubles column = first ? Doubles{} : load<Doubles>(folded + j);
#pragma GCC unroll 8
    for (Size k = 0; k < Rows; ++k) {
      const Doubles size = abs(load<Doubles>(rows + k * inner + j));
      sums[k] += size;
      column += size;
    }
    store(folded + j, column);
  }
  for (Size k = 0; k < Rows; ++k) slabs[k] = sum_lanes(sums[k]);
  for (; j < inner; ++j) {
    double column = first ? 0 : folded[j];
    for (Size k = 0; k < Rows; ++k) {
      const double size = abs(rows[k * inner + j]);
      slabs[k] += size;
      column += size;
    }
    folded[j] = column;
  }
}

void fold_sizes(TensorView in, double* folded, double* slabs) {
  for (Size k = 0; k < in.length; k += kMaxUnrolled) {
    with_length<kMaxUnrolled>(
        in.length - k < kMaxUnrolled ? in.length - k : kMaxUnrolled, [&]<Size Length>() {
          fold_rows<(Length > 0 ? Length : 1)>(in.data + k * in.inner, in.inner, k == 0, folded, slabs + k);
        });
  }
}

template <class Vector, Size Length>
inline void contract_fibres(const double* in, Size length, Size inner, const double* weights, double* out) {
  Vector sum = weights[0] * load<Vector>(in);
  const Size n = Length > 0 ? Length : length;
#pragma GCC unroll 8
  for (Size k = 1; k < n; ++k) sum += weights[k] * load<Vector>(in + k * inner);
  store(out, sum);
}

void contract(TensorView in, const double* weights, double* out) {
  with_length<kMaxUnrolled>(in.length, [&]<Size Length>() {
    for (Size o = 0; o < in.outer; ++o) {
      const double* from = in.data + o * in.length * in.inner;
      double* to = out + o * in.inner;
      Size j = 0;
      for (; j + kLanes <= in.inner; j += kLanes) {
        contract_fibres<Doubles, Length>(from + j, in.length, in.inner, weights, to + j);
      }
      for (; j < in.inner; ++j)
        contract_fibres<double, Length>(from + j, in.length, in.inner, weights, to + j);
    }
  });
}

inline double sum_in_pairs(Doubles vector) {
  Pair pairs[kLanes / 2];  // NOLINT(modernize-avoid-c-arrays): no inline library code in this file
  __builtin_memcpy(pairs, &vector, sizeof vector);
  for (int half = kLanes / 4; half > 0; half /= 2) {
    for (int k = 0; k < half; ++k) pairs[k] += pairs[k + half];
  }
  return pairs[0][0] + pairs[0][1];
}

// Mirrored rows share their sums over k of each parity. Lanes past the end of a row are cleared.
template <Size Length>
void blend_rows(TensorView in, const double* weights, Size count, Size stride, double* out, double* sizes) {
  const Size last = (in.inner - 1) / kLanes * kLanes;
  Int64s lanes{};
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = lane;
  const Int64s inside = lanes < static_cast<std::int64_t>(in.inner - last);
  for (Size i = 0; 2 * i < count; ++i) {
    Doubles row[Length];  // NOLINT(modernize-avoid-c-arrays): no inline library code in this file
    for (Size k = 0; k < Length; ++k) row[k] = broadcast(weights[k * kMaxBlendRows + i]);
    Doubles own_size{};
    Doubles mirror_size{};
    const auto step = [&](Size j, Int64s mask) {
      Doubles sums[2] = {load<Doubles>(in.data + j),  // NOLINT(modernize-avoid-c-arrays)
                         row[1] * load<Doubles>(in.data + in.inner + j)};
#pragma GCC unroll 16
      for (Size k = 2; k < Length; ++k) sums[k % 2] += row[k] * load<Doubles>(in.data + k * in.inner + j);
      const auto own = __builtin_bit_cast(Doubles, __builtin_bit_cast(Int64s, sums[0] + sums[1]) & mask);
      const auto mirror = __builtin_bit_cast(Doubles, __builtin_bit_cast(Int64s, sums[0] - sums[1]) & mask);
      store(out + (count - 1 - i) * stride + j, mirror);
      store(out + i * stride + j, own);
      mirror_size += abs(mirror);
      own_size += abs(own);
    };
    for (Size j = 0; j < last; j += kLanes) step(j, ~Int64s{});
    step(last, inside);
    sizes[count - 1 - i] = sum_in_pairs(mirror_size);
    sizes[i] = sum_in_pairs(own_size);
  }
}

void blend(TensorView in, const double* weights, Size count, Size stride, double* out, double* sizes) {
  if (in.inner == 1) {  // Vectors then run across the rows.
    for (Size i = 0; i < count; i += kLanes) {
      Doubles sum = broadcast(in.data[0]);
      for (Size k = 1; k < in.length; ++k) sum += in.data[k] * load<Doubles>(weights + k * kMaxBlendRows + i);
      store(out + i, sum);
      store(sizes + i, abs(sum));
    }
    return;
  }
  with_length<kMaxBlendLength>(in.length, [&]<Size Length>() {
    if constexpr (Length > 0) blend_rows<Length>(in, weights, count, stride, out, sizes);
  });
}

}  // namespace

const TensorKernels tensor_kernels_table{&halve, &fold_sizes, &contract, &blend};

}  // namespace infimum::INFIMUM_ISA
