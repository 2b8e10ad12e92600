#include "density/dense.hpp"

#include <Eigen/Eigenvalues>

#include "core/linalg.hpp"

namespace infimum::density {

Proposal dense_eigenvector(const SlicedMatrix& matrix, int order, double cutoff) {
  Eigen::MatrixXd block = Eigen::MatrixXd::Zero(order, order);
  for (int row = 0; row < order; ++row) {
    matrix.visit_row(row, order, [&](int column, double value) { block(row, column) = value; });
  }
  Eigen::MatrixXd shifted = block;
  shifted.diagonal().array() -= cutoff;
  if (cholesky(shifted.data(), order)) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(block);
  const double* first = solver.eigenvectors().data();
  return {{first, first + order}, solver.info() == Eigen::Success};
}

}  // namespace infimum::density
