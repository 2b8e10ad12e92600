#include "function/outer_product.hpp"

#include "core/simd.hpp"

namespace infimum::INFIMUM_ISA {
namespace {

void add_outer(double* matrix, const double* left, std::size_t rows, const double* right,
               std::size_t columns) {
  for (std::size_t i = 0; i < rows; ++i, matrix += columns) {
    const double factor = left[i];
    if (factor == 0) continue;
    std::size_t j = 0;
    for (; j + kLanes <= columns; j += kLanes) {
      store(matrix + j, load<Doubles>(matrix + j) + factor * load<Doubles>(right + j));
    }
    for (; j < columns; ++j) matrix[j] += factor * right[j];
  }
}

}  // namespace

const OuterKernels outer_kernels_table{&add_outer};

}  // namespace infimum::INFIMUM_ISA
