#include "bound/quadratic/box_qp.hpp"

#include "core/linalg.hpp"

namespace infimum {

void BoxQp::start(std::span<const double> matrix, std::span<const double> below,
                  std::span<const double> above) {
  size_ = static_cast<int>(below.size());
  matrix_ = matrix;
  below_ = below;
  above_ = above;
  point_.assign(size_, 0.0);
  slope_.resize(size_);
  shift_.resize(size_);
}

double BoxQp::sweep() {
  double longest = 0;
  for (int i = 0; i < size_; ++i) {
    const double curvature = entry(i, i);
    // A concave parabola is lowest at the end to which it falls from the middle.
    const bool rising = slope_[i] + curvature * (0.5 * below_[i] + 0.5 * above_[i] - point_[i]) > 0;
    const double end = rising ? below_[i] : above_[i];
    longest = std::max(longest, move(i, curvature > 0 ? point_[i] - slope_[i] / curvature : end));
  }
  return longest;
}

void BoxQp::newton_step() {
  inside_.clear();
  for (int i = 0; i < size_; ++i) {
    if (point_[i] > below_[i] && point_[i] < above_[i]) inside_.push_back(i);
  }
  const std::size_t count = inside_.size();
  if (count < 2) return;
  work_.resize(count * count);
  step_.resize(count);
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t j = 0; j <= k; ++j) work_[k * count + j] = entry(inside_[k], inside_[j]);
    step_[k] = -slope_[inside_[k]];
  }
  if (!cholesky(work_.data(), static_cast<int>(count))) return;
  cholesky_solve(work_.data(), static_cast<int>(count), step_.data());
  double length = 1;
  for (std::size_t k = 0; k < count; ++k) {
    const int i = inside_[k];
    // A little past the first face, so that the variable ends on it.
    const double room = (step_[k] > 0 ? above_[i] - point_[i] : point_[i] - below_[i]) * (1 + 1e-12);
    if (length * std::abs(step_[k]) > room) length = room / std::abs(step_[k]);
  }
  for (std::size_t k = 0; k < count; ++k) move(inside_[k], point_[inside_[k]] + length * step_[k]);
}

}  // namespace infimum
