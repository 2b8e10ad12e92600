// The dense linear algebra of the factor-width method. Matrices are row-major.
#pragma once

#include <cstddef>
#include <vector>

namespace infimum::factor_width {

// `count` vectors of one length, written as Q T with orthonormal Q and upper triangular T.
class Basis {
 public:
  Basis(std::size_t length, std::size_t count);

  std::size_t length() const { return length_; }
  std::size_t count() const { return count_; }
  // Fill every vector, then call factor(), which uses them up.
  double* vector(std::size_t index) { return &vectors_[index * rows_]; }
  void factor();

  // One entry of every column of Q.
  const double* row(std::size_t entry) const { return &orthonormal_[entry * count_]; }
  double triangle(std::size_t row, std::size_t column) const { return vectors_[column * rows_ + row]; }
  std::vector<double> coordinates(const std::vector<double>& vector) const;       // Q' vector
  std::vector<double> combination(const std::vector<double>& coordinates) const;  // Q coordinates

 private:
  std::size_t length_;
  std::size_t count_;
  std::size_t rows_;  // zeros pad the vectors to at least `count` entries
  std::vector<double> vectors_;
  std::vector<double> orthonormal_;
};

// Adds M' M to the lower triangle of `gram`, where M has `rows` rows of `columns` entries.
void add_gram(const double* matrix, std::size_t rows, std::size_t columns, double* gram);

// The eigenvalues of a symmetric matrix, in ascending order.
void eigenvalues(const double* matrix, int size, double* values);

}  // namespace infimum::factor_width
