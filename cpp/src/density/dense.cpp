#include "density/dense.hpp"

#include <Eigen/Eigenvalues>

#include "core/linalg.hpp"

namespace infimum::density {

Proposal dense_eigenvector(const SlicedMatrix& matrix, int order, double cutoff) {
  Eigen::MatrixXd block = Eigen::MatrixXd::Zero(order, order);
  for (int row = 0; row < order; ++row) {
    const long long end = matrix.starts[row / kSlice + 1];
    for (long long entry = matrix.starts[row / kSlice] + row % kSlice; entry < end; entry += kSlice) {
      if (matrix.columns[entry] < order) block(row, matrix.columns[entry]) += matrix.values[entry];
    }
  }
  Eigen::MatrixXd shifted = block;
  shifted.diagonal().array() -= cutoff;
  if (cholesky(shifted.data(), order)) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(block);
  const double* first = solver.eigenvectors().data();
  return {{first, first + order}, solver.info() == Eigen::Success};
}

}  // namespace infimum::density
