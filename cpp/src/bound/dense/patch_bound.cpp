#include "bound/dense/patch_bound.hpp"

#include <algorithm>

#include "core/linalg.hpp"

namespace infimum {

// T_2 = 2 t^2 - 1, so H_ll is four times that coefficient, and q_0 = c_0 - sum_l H_ll / 4.
void PatchBound::read(const Patch& patch) {
  d_ = patch.dimension();
  const double* c = patch.coefficients.get();
  gradient_.assign(d_, 0.0);
  hessian_.assign(static_cast<std::size_t>(d_) * d_, 0.0);
  strides_.resize(d_);
  constant_ = c[0];
  variation_ = patch.variation;
  cross_size_ = 0;
  double axial_size = 0;
  std::size_t stride = 1;
  for (int i = d_ - 1; i >= 0; stride *= patch.axes[i--].length) {
    strides_[i] = stride;
    if (patch.axes[i].length < 2) continue;
    gradient_[i] = c[stride];
    if (patch.axes[i].length > 2) hessian_[i * d_ + i] = 4 * c[2 * stride];
    axial_size += std::abs(gradient_[i]) + 0.25 * std::abs(hessian_[i * d_ + i]);
    for (int j = i + 1; j < d_; ++j) {
      if (patch.axes[j].length < 2) continue;
      hessian_[i * d_ + j] = hessian_[j * d_ + i] = c[stride + strides_[j]];
      cross_size_ += std::abs(hessian_[i * d_ + j]);
    }
  }
  rest_size_ = std::max(variation_ - axial_size - cross_size_, 0.0);
}

// rest_size_ and cross_size_ take at most d^2 + 4 roundings of numbers below variation_, and the terms here
// add up to at most 3 variation_.
double PatchBound::separable() const {
  double sum = -cross_size_ - rest_size_;
  for (int l = 0; l < d_; ++l) {
    const double slope = std::abs(gradient_[l]);
    const double curvature = hessian_[l * d_ + l];
    sum +=
        slope < curvature ? -0.5 * slope * (slope / curvature) - 0.25 * curvature : 0.25 * curvature - slope;
  }
  if (variation_ == 0) return constant_;
  return add_down(constant_, down(sum - (gamma(2 * d_ * d_ + 3 * d_ + 24) * variation_ + kUnderflow)));
}

// Of q plus the alpha terms.
double PatchBound::slope(const std::vector<double>& t, int l) const {
  double sum = gradient_[l] + 2 * alpha_[l] * t[l];
  for (int j = 0; j < d_; ++j) sum += hessian_[l * d_ + j] * t[j];
  return sum;
}

// Of the same, from `t`.
void PatchBound::minimise(std::vector<double>& t) {
  below_.resize(d_, -1.0);
  above_.resize(d_, 1.0);
  solver_.start(hessian_, below_, above_);
  for (int l = 0; l < d_; ++l) solver_.set_axis(l, gradient_[l], 2 * alpha_[l]);
  for (int l = 0; l < d_; ++l) solver_.move(l, t[l]);
  for (int round = 0; round < d_ + 2; ++round) {
    if (solver_.sweep() < 1e-9 && round > 0) break;
    solver_.newton_step();
  }
  t = solver_.point();
}

double PatchBound::descend() {
  alpha_.assign(d_, 0.0);
  point_.assign(d_, 0.0);
  minimise(point_);
  double sum = 0;
  for (int l = 0; l < d_; ++l) {
    sum += 0.5 * point_[l] * (gradient_[l] + solver_.slope(l)) - 0.25 * hessian_[l * d_ + l];
  }
  return constant_ + sum;
}

// Whether H + 2 diag(alpha + margin) is proved semidefinite.
bool PatchBound::is_convex(double margin) {
  matrix_ = hessian_;
  for (int l = 0; l < d_; ++l) matrix_[l * d_ + l] += 2 * (alpha_[l] + margin);
  return proves_semidefinite(matrix_.data(), d_);
}

double PatchBound::convexified() {
  // Where the minimiser presses against a face, this much alpha keeps it a minimiser and costs nothing.
  const double least = gamma(8 * d_ * d_ + 64) * variation_ + 4 * kUnderflow;
  for (int l = 0; l < d_; ++l) {
    alpha_[l] = least + (std::abs(point_[l]) == 1 ? std::max(-0.5 * point_[l] * slope(point_, l), 0.0) : 0);
  }
  if (!is_convex(0)) {
    // By Gershgorin's theorem, 2 variation_ is enough. The search is over the exponent.
    double too_small = least;
    double enough = 2 * variation_ + least;
    while (enough > 1.25 * too_small) {
      const double margin = std::sqrt(too_small) * std::sqrt(enough);
      (is_convex(margin) ? enough : too_small) = margin;
    }
    for (double& alpha : alpha_) alpha += enough;
    if (!is_convex(0)) return -kInfinity;
  }
  tangent_ = point_;
  minimise(tangent_);

  // With s the slope at t, the tangent plane is at least its value at t less sum_l (|s_l| + s_l t_l).
  double sum = -rest_size_;
  double alphas = 0;
  for (int l = 0; l < d_; ++l) {
    const double t = tangent_[l];
    const double s = slope(tangent_, l);
    sum += 0.5 * t * (gradient_[l] - s) - std::abs(s) - 0.25 * hessian_[l * d_ + l] - alpha_[l];
    alphas += alpha_[l];
  }
  // The slopes' terms add up to at most 4 variation_ + 2 alphas, and each enters with a weight of 3 / 2.
  const double error = gamma(2 * d_ + 8) * (10 * variation_ + 4 * alphas) + gamma(d_ * d_ + 4) * variation_;
  return add_down(constant_, down(sum - (error + kUnderflow)));
}

std::vector<double> PatchBound::hint() const {
  std::vector<double> numbers = tangent_;
  numbers.insert(numbers.end(), alpha_.begin(), alpha_.end());
  return numbers;
}

}  // namespace infimum
