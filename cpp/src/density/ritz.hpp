// The least eigenpair of a growing symmetric tridiagonal matrix.
#pragma once

#include <span>
#include <vector>

namespace infimum::density {

// Inverse iteration whose shift stays below the spectrum, so that every factorisation is stable and
// confirms that no smaller eigenvalue exists. The matrix has norm at most 1.
class LeastRitzPair {
 public:
  explicit LeastRitzPair(double tolerance) : tolerance_(tolerance) {}

  // Follows the matrix with diagonal `alpha` and off-diagonal `beta`, whose last entry couples it to the
  // next Lanczos vector. Returns the residual of the Ritz vector in the large matrix.
  double update(std::span<const double> alpha, std::span<const double> beta);

  double value() const { return value_; }
  const std::vector<double>& vector() const { return vector_; }

 private:
  bool factorise(std::span<const double> alpha, std::span<const double> beta, double shift);
  double iterate(std::span<const double> beta, double shift);

  double tolerance_;
  double value_ = 1;
  double residual_ = 2;
  std::vector<double> vector_{1};
  std::vector<double> inverse_pivots_;
  std::vector<double> image_;
};

}  // namespace infimum::density
