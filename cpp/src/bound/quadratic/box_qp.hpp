// Descent on a quadratic over a box. It only proposes points: no bound relies on where it ends.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace infimum {

// For g . z + z' (A + diag(s)) z / 2 on below <= z <= above, a box that holds zero.
class BoxQp {
 public:
  // Starts at z = 0. The symmetric A and the box are not copied. set_axis() must follow for each axis.
  void start(std::span<const double> matrix, std::span<const double> below, std::span<const double> above);
  void set_axis(int i, double gradient, double shift) {
    slope_[i] = gradient;
    shift_[i] = shift;
  }

  // Moves z_i as near to `target` as the box allows, and returns how far.
  double move(int i, double target) {
    target = std::clamp(target, below_[i], above_[i]);
    const double step = target - point_[i];
    if (step == 0 || !std::isfinite(step)) return 0;
    point_[i] = target;
    const double* row = &matrix_[static_cast<std::size_t>(i) * size_];
    for (int j = 0; j < size_; ++j) slope_[j] += row[j] * step;
    slope_[i] += shift_[i] * step;
    return std::abs(step);
  }
  // Minimises along each axis in turn, and returns the longest move.
  double sweep();
  // Moves the variables that are not at an end towards their joint minimum, as far as the box allows.
  void newton_step();

  const std::vector<double>& point() const { return point_; }
  double slope(int i) const { return slope_[i]; }

 private:
  double entry(int i, int j) const {
    return matrix_[static_cast<std::size_t>(i) * size_ + j] + (i == j ? shift_[i] : 0);
  }

  int size_ = 0;
  std::span<const double> matrix_, below_, above_;
  std::vector<double> shift_, point_, slope_, step_, work_;
  std::vector<int> inside_;
};

}  // namespace infimum
