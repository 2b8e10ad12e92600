// A symmetric block-diagonal matrix is packed block by block, each as its lower triangle row by row. Entries
// off the diagonal are multiplied by sqrt(2), so that dot products are traces of products.
#pragma once

#include <cstddef>
#include <numbers>
#include <vector>

namespace infimum::factor_width {

constexpr double packing_scale(std::size_t row, std::size_t column) {
  return row == column ? 1 : std::numbers::sqrt2;
}

struct Block {
  std::size_t size;
  std::size_t offset;

  // For row >= column.
  std::size_t position(std::size_t row, std::size_t column) const {
    return offset + row * (row + 1) / 2 + column;
  }
  std::size_t end() const { return position(size, 0); }
};

// L becomes L times the Cholesky factor of `matrix`, which is used up. Both are square, and only their lower
// triangles count. If `matrix` is not positive definite, returns false and leaves L alone.
bool multiply_by_cholesky(double* lower, double* matrix, std::size_t size);

// Entry (row, column) of L L', for row >= column.
inline double square_entry(const double* lower, std::size_t size, std::size_t row, std::size_t column) {
  double sum = 0;
  for (std::size_t k = 0; k <= column; ++k) sum += lower[row * size + k] * lower[column * size + k];
  return sum;
}

std::vector<double> packed_identity(const std::vector<Block>& blocks);

}  // namespace infimum::factor_width
