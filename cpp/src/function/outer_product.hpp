#pragma once

#include <cstddef>

#include "core/dispatch.hpp"

namespace infimum {

struct OuterKernels {
  // matrix[i * columns + j] += left[i] * right[j]
  void (*add_outer)(double* matrix, const double* left, std::size_t rows, const double* right,
                    std::size_t columns);
};

INFIMUM_KERNELS(OuterKernels, outer_kernels)

}  // namespace infimum
