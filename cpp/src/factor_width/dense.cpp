#include "factor_width/dense.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>

namespace infimum::factor_width {
namespace {

// Eigen's matrices are column-major, so it sees each of ours transposed.
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

Eigen::Index signed_size(std::size_t size) { return static_cast<Eigen::Index>(size); }

}  // namespace

Basis::Basis(std::size_t length, std::size_t count)
    : length_(length),
      count_(count),
      rows_(std::max(length, count)),
      vectors_(rows_ * count),
      orthonormal_(rows_ * count) {}

void Basis::factor() {
  const Eigen::Index rows = signed_size(rows_);
  const Eigen::Index count = signed_size(count_);
  Eigen::Map<Matrix> vectors(vectors_.data(), rows, count);
  vectors.bottomRows(rows - signed_size(length_)).setZero();
  const Eigen::HouseholderQR<Eigen::Ref<Matrix>> factors(vectors);
  Matrix columns = Matrix::Identity(rows, count);
  columns.applyOnTheLeft(factors.householderQ());
  Eigen::Map<Matrix>(orthonormal_.data(), count, rows) = columns.transpose();
}

std::vector<double> Basis::coordinates(const std::vector<double>& vector) const {
  std::vector<double> result(count_);
  for (std::size_t entry = 0; entry < length_; ++entry) {
    for (std::size_t index = 0; index < count_; ++index) result[index] += vector[entry] * row(entry)[index];
  }
  return result;
}

std::vector<double> Basis::combination(const std::vector<double>& coordinates) const {
  const Eigen::Map<const Vector> weights(coordinates.data(), signed_size(count_));
  std::vector<double> result(length_);
  for (std::size_t entry = 0; entry < length_; ++entry) {
    result[entry] = weights.dot(Eigen::Map<const Vector>(row(entry), weights.size()));
  }
  return result;
}

void add_gram(const double* matrix, std::size_t rows, std::size_t columns, double* gram) {
  const Eigen::Index size = signed_size(columns);
  Eigen::Map<Matrix>(gram, size, size)
      .selfadjointView<Eigen::Upper>()
      .rankUpdate(Eigen::Map<const Matrix>(matrix, size, signed_size(rows)));
}

void eigenvalues(const double* matrix, int size, double* values) {
  if (size == 1) {
    values[0] = matrix[0];
  } else if (size == 2) {
    const double mean = (matrix[0] + matrix[3]) / 2;
    const double half = (matrix[0] - matrix[3]) / 2;
    const double radius = std::sqrt(half * half + matrix[2] * matrix[2]);
    values[0] = mean - radius;
    values[1] = mean + radius;
  } else {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(Eigen::Map<const Matrix>(matrix, size, size),
                                                       Eigen::EigenvaluesOnly);
    Eigen::Map<Vector>(values, size) = solver.eigenvalues();
  }
}

}  // namespace infimum::factor_width
