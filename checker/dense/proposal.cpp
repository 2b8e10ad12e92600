#include "dense/proposal.hpp"

namespace checker::dense {
namespace {

// The Newton step in the free coordinates, by elimination.
std::vector<double> newton_step(Symmetric<double> matrix, std::vector<double> step,
                                const std::vector<bool>& free) {
  const size_t n = step.size();
  for (size_t i = 0; i < n; ++i) matrix(i, i) += 0x1p-60 * std::abs(step[i]) + 0x1p-1000;
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = i + 1; j < n && free[i]; ++j) {
      const double ratio = matrix(j, i) / matrix(i, i);
      step[j] -= ratio * step[i];
      for (size_t k = j; k < n; ++k) matrix(j, k) -= ratio * matrix(i, k);
    }
  }
  for (size_t i = n; i-- > 0;) {
    for (size_t j = i + 1; j < n; ++j) step[i] += matrix(i, j) * step[j];
    step[i] = free[i] ? -step[i] / matrix(i, i) : 0;
  }
  return step;
}

// The active-set method.
std::vector<double> minimize_on_cube(const Symmetric<double>& matrix, std::vector<double> slopes) {
  const size_t n = slopes.size();
  std::vector<double> point(n);
  std::vector<bool> free(n, true);
  for (size_t round = 0; round < 4 * n + 4; ++round) {
    const std::vector<double> step = newton_step(matrix, slopes, free);
    double length = 1;
    size_t chosen = n;
    for (size_t i = 0; i < n; ++i) {
      if (!std::isfinite(step[i])) return point;
      if (std::abs(point[i] + length * step[i]) <= 1) continue;
      length = ((step[i] > 0 ? 1 : -1) - point[i]) / step[i];
      chosen = i;
    }
    for (size_t i = 0; i < n; ++i) {
      point[i] = std::clamp(point[i] + length * step[i], -1.0, 1.0);
      for (size_t j = 0; j < n; ++j) slopes[j] += matrix(i, j) * length * step[i];
    }
    if (chosen < n) {
      point[chosen] = step[chosen] > 0 ? 1 : -1;
    } else {
      double pull = 0;
      for (size_t i = 0; i < n; ++i) {
        if (free[i] || !(slopes[i] * point[i] > pull)) continue;
        pull = slopes[i] * point[i];
        chosen = i;
      }
      if (chosen == n) break;
    }
    free[chosen] = !free[chosen];
  }
  return point;
}

}  // namespace

Tangent propose_tangent(const Symmetric<double>& hessian, const std::vector<double>& linear,
                        std::vector<double> start) {
  const size_t n = linear.size();
  std::vector<double> scales(n);  // so that a short axis is not swamped by a long one
  Symmetric<Interval> shifted(n);
  for (size_t i = 0; i < n; ++i) {
    start[i] = start[i] > 0 ? std::min(start[i], 0x1p1000) : 0;
    for (size_t j = 0; j < n; ++j) {
      scales[i] = std::max(scales[i], std::abs(hessian(i, j)));
      shifted(i, j) = hessian(i, j);
    }
  }
  std::vector<double> alpha = start;
  const std::vector<double> ones(n, 1.0);
  const auto suffices = [&](double shift) {
    for (size_t i = 0; i < n; ++i) {
      alpha[i] = start[i] + shift * scales[i];
      shifted(i, i) = hessian(i, i) + 2 * alpha[i];
    }
    return is_semidefinite(shifted, ones);
  };
  if (!suffices(0)) {
    double too_small = 0x1p-54, enough = static_cast<double>(n);  // by Gershgorin's theorem
    while (enough > 1.1 * too_small) {
      const double shift = std::sqrt(too_small * enough);
      (suffices(shift) ? enough : too_small) = shift;
    }
    suffices(enough);
  }
  Symmetric<double> matrix = hessian;
  for (size_t i = 0; i < n; ++i) matrix(i, i) += 2 * alpha[i];
  return {minimize_on_cube(matrix, linear), alpha};
}

}  // namespace checker::dense
