#include "factor_width/layout.hpp"

#include "core/linalg.hpp"

namespace infimum::factor_width {

bool multiply_by_cholesky(double* lower, double* matrix, std::size_t size) {
  if (!cholesky(matrix, static_cast<int>(size))) return false;
  for (std::size_t i = 0; i < size; ++i) {
    double* row = lower + i * size;
    for (std::size_t k = 0; k <= i; ++k) {
      const double weight = row[k];
      row[k] = 0;
      for (std::size_t j = 0; j <= k; ++j) row[j] += weight * matrix[k * size + j];
    }
  }
  return true;
}

std::vector<double> packed_identity(const std::vector<Block>& blocks) {
  std::vector<double> identity(blocks.back().end());
  for (const Block& block : blocks) {
    for (std::size_t i = 0; i < block.size; ++i) identity[block.position(i, i)] = 1;
  }
  return identity;
}

}  // namespace infimum::factor_width
