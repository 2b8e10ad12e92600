#include "dense/quadratic.hpp"

namespace checker::dense {

Quadratic::Quadratic(const Patch& patch) : mean_(patch.terms[0]), rest_(patch.variation), attained_(mean_) {
  std::vector<size_t> strides;
  for (size_t l = 0; l < patch.axes.size(); ++l) {
    if (patch.axes[l].length == 1) continue;
    axes_.push_back(l);
    strides.push_back(patch.stride(l));
  }
  const auto take = [&](size_t place) {
    rest_ = add_up(rest_, -std::abs(patch.terms[place]));
    return patch.terms[place];
  };
  hessian_ = Symmetric<double>(axes_.size());
  for (size_t i = 0; i < axes_.size(); ++i) {
    linear_.push_back(take(strides[i]));
    if (patch.axes[axes_[i]].length > 2) hessian_(i, i) = 4 * take(2 * strides[i]);
    for (size_t j = 0; j < i; ++j) hessian_(i, j) = take(strides[i] + strides[j]);
  }
}

double Quadratic::separable_bound() const {
  Interval sum = -rest_;
  for (size_t i = 0; i < axes_.size(); ++i) {
    const Interval a = std::abs(linear_[i]), h = hessian_(i, i);
    sum += a.lo < h.lo ? -(a / h * a / 2) - h / 4 : h / 4 - a;
    for (size_t j = 0; j < i; ++j) sum -= std::abs(hessian_(i, j));
  }
  return (sum + mean_).lo;
}

// Adds sum_l alpha_l (t_l^2 - 1) <= 0. If the sum's Hessian G is semidefinite, its tangent plane at any s has
// the least value mean - sum (H_ll / 4 + alpha_l) - s'Gs / 2 - |a + Gs|_1 on the cube.
double Quadratic::tangent_bound(const Tangent& tangent) {
  const auto& [s, alpha] = tangent;
  const size_t n = axes_.size();
  Symmetric<Interval> shifted(n);
  for (size_t i = 0; i < n; ++i) {
    if (!(alpha[i] >= 0 && alpha[i] < kInfinity && std::abs(s[i]) <= 1)) return -kInfinity;
    for (size_t j = 0; j <= i; ++j) shifted(i, j) = hessian_(i, j);
    shifted(i, i) += 2 * Interval(alpha[i]);
  }
  Interval bound = -rest_, value = rest_;
  for (size_t i = 0; i < n; ++i) {
    Interval slope = 0;
    for (size_t j = 0; j < n; ++j) slope += shifted(i, j) * s[j];
    const Interval offset = Interval(hessian_(i, i)) / 4;
    bound -= offset + alpha[i] + s[i] * slope / 2 + abs(linear_[i] + slope);
    value += s[i] * (linear_[i] + slope / 2 - Interval(alpha[i]) * s[i]) - offset;
  }
  attained_ = std::min(attained_, (value + mean_).hi);
  return is_semidefinite(shifted, std::vector<double>(n, 1.0)) ? (bound + mean_).lo : -kInfinity;
}

double Quadratic::convex_bound(std::span<const double> shifts, double enough) {
  std::vector<double> start(axes_.size());
  for (size_t i = 0; i < axes_.size() && !shifts.empty(); ++i) start[i] = shifts[axes_[i]];
  const Tangent first = propose_tangent(hessian_, linear_, start);
  const double bound = tangent_bound(first);
  if (bound >= enough) return bound;
  // Where the point presses against a face, this much alpha costs nothing.
  for (size_t i = 0; i < axes_.size(); ++i) {
    double slope = linear_[i];
    for (size_t j = 0; j < axes_.size(); ++j) slope += hessian_(i, j) * first.point[j];
    start[i] = std::abs(first.point[i]) == 1 ? -slope * first.point[i] / 2 : 0;
  }
  return std::max(bound, tangent_bound(propose_tangent(hessian_, linear_, start)));
}

}  // namespace checker::dense
