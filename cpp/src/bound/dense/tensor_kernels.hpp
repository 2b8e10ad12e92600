// The passes over a coefficient tensor, seen as outer x length x inner with the middle axis the one at work.
#pragma once

#include <cstddef>

#include "core/dispatch.hpp"

namespace infimum {

// Kernels may read and write this many numbers past the end of an array.
inline constexpr std::size_t kTensorPadding = 16;

inline constexpr std::size_t kMaxBlendLength = 16;
inline constexpr std::size_t kMaxBlendRows = 24;  // a multiple of 8

// Rows have room for whole vectors.
constexpr std::size_t blend_stride(std::size_t inner) { return inner == 1 ? 1 : (inner + 7) / 8 * 8; }

struct TensorView {
  const double* data;
  std::size_t outer;
  std::size_t length;
  std::size_t inner;
};

struct TensorKernels {
  // upper[o, i, j] = sum_k matrix[k * stride + i] in[o, k, j] for i < kept, and lower likewise with the signs
  // (-1)^(i + k). The matrix is zero where i > k, and its stride is a multiple of 8: the least
  // possible one for lengths up to 16.
  void (*halve)(TensorView in, const double* matrix, std::size_t stride, std::size_t kept, double* lower,
                double* upper);
  // For outer = 1: folded[j] = sum_k |in[k, j]| and slabs[k] = sum_j |in[k, j]|. `folded` may be `in`.
  void (*fold_sizes)(TensorView in, double* folded, double* slabs);
  // out[o, j] = sum_k weights[k] in[o, k, j]. `out` may be `in`.
  void (*contract)(TensorView in, const double* weights, double* out);
  // For outer = 1 and a length from 2: out[i * stride + j] = sum_k weights[k * kMaxBlendRows + i] in[k, j]
  // for i < count, and sizes[i], of kMaxBlendRows numbers, is the sum of that row's sizes. The weights are 1
  // for k = 0, and those of i and count - 1 - i differ by the sign (-1)^k. The stride is blend_stride(inner).
  void (*blend)(TensorView in, const double* weights, std::size_t count, std::size_t stride, double* out,
                double* sizes);
};

INFIMUM_KERNELS(TensorKernels, tensor_kernels)

}  // namespace infimum
