#include "density/ritz.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace infimum::density {

// LDL' of the shifted matrix; false unless it is positive definite.
bool LeastRitzPair::factorise(std::span<const double> alpha, std::span<const double> beta, double shift) {
  double fill = 0;
  for (std::size_t j = 0; j < alpha.size(); ++j) {
    const double pivot = alpha[j] - shift - fill;
    if (!(pivot > 1e-30)) return false;
    inverse_pivots_[j] = 1 / pivot;
    fill = beta[j] * beta[j] * inverse_pivots_[j];
  }
  return true;
}

// One step of inverse iteration; returns the residual in the tridiagonal matrix.
double LeastRitzPair::iterate(std::span<const double> beta, double shift) {
  const std::size_t size = vector_.size();
  image_ = vector_;
  for (std::size_t j = 1; j < size; ++j) image_[j] -= beta[j - 1] * inverse_pivots_[j - 1] * image_[j - 1];
  image_[size - 1] *= inverse_pivots_[size - 1];
  for (std::size_t j = size - 1; j-- > 0;) {
    image_[j] = image_[j] * inverse_pivots_[j] - beta[j] * inverse_pivots_[j] * image_[j + 1];
  }
  const double scale = 1 / std::sqrt(std::inner_product(image_.begin(), image_.end(), image_.begin(), 0.0));
  const double overlap = scale * std::inner_product(image_.begin(), image_.end(), vector_.begin(), 0.0);
  double rest = 0;
  for (std::size_t j = 0; j < size; ++j) {
    const double next = image_[j] * scale;
    rest += (vector_[j] - overlap * next) * (vector_[j] - overlap * next);
    vector_[j] = next;
  }
  value_ = shift + overlap * scale;
  return std::sqrt(rest) * scale;
}

double LeastRitzPair::update(std::span<const double> alpha, std::span<const double> beta) {
  vector_.resize(alpha.size());
  inverse_pivots_.resize(alpha.size());
  double below = -1.01;  // the least eigenvalue lies between these two
  double above = value_;
  double retreat = std::max(residual_, tolerance_ / 2);
  double shift = std::max(above - retreat, below);
  residual_ = 2;
  for (int round = 0; round < 200; ++round) {
    if (!factorise(alpha, beta, shift)) {
      above = shift;
      retreat *= 4;
      shift = std::max(above - retreat, (below + above) / 2);
      continue;
    }
    below = shift;
    const double inner = iterate(beta, shift);
    const double outer = std::abs(beta.back() * vector_.back());
    residual_ = std::hypot(inner, outer);
    const bool far = outer > 10 * tolerance_ && inner < outer / 16;
    const bool settled = inner < tolerance_ / 16 && value_ - below <= tolerance_;
    if (far || settled) break;
    above = std::min(above, value_);
    retreat = std::max(inner, tolerance_ / 2);
    shift = value_ - retreat;
    if (!(below < shift && shift < above)) shift = (below + above) / 2;
  }
  return residual_;
}

}  // namespace infimum::density
