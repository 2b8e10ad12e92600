#include "bound/quadratic/quadratic.hpp"

#include "core/linalg.hpp"

namespace infimum::graph {
namespace {

// Room between what is proved here and what a checker, with other roundings, must prove again.
constexpr double kSlack = 1e-13;

// A lower bound on slope e + curvature e^2 / 2 for 0 <= e <= length.
double side_minimum(double slope, double curvature, double length) {
  const double half_rise = mul_down(0.5, mul_down(curvature, length));
  if (curvature <= 0 || -slope >= mul_up(curvature, length)) {
    return std::min(0.0, mul_down(length, add_down(slope, half_rise)));
  }
  return slope >= 0 ? 0 : -div_up(mul_up(0.5, mul_up(slope, slope)), curvature);
}

}  // namespace

double parabola_minimum(Interval slope, double curvature, double below, double above) {
  return std::min(side_minimum(slope.lower, curvature, above), side_minimum(-slope.upper, curvature, -below));
}

double QuadraticBound::bound(const Quadratic& q, double goal, double accuracy) {
  if (!choose_diagonal(q)) return -kInfinity;
  choose_point(q, goal, accuracy);
  const double lower = prove(q);
  return std::isnan(lower) ? -kInfinity : lower;
}

// Adopts trial_ if it is proved to be admissible.
bool QuadraticBound::try_diagonal(const Quadratic& q) {
  work_ = q.matrix;
  for (int i = 0; i < q.size; ++i) {
    const double room = add_down(q(i, i), -trial_[i]);
    work_[static_cast<std::size_t>(i) * (q.size + 1)] = room - kSlack * (std::abs(room) + std::abs(q(i, i)));
  }
  if (!proves_semidefinite(work_.data(), q.size)) return false;
  diagonal_ = trial_;
  return true;
}

bool QuadraticBound::choose_diagonal(const Quadratic& q) {
  const int n = q.size;
  coupling_.assign(n, 0.0);
  trial_.resize(n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) coupling_[i] += j == i ? 0 : std::abs(q(i, j)) * q.widths[j];
    coupling_[i] /= q.widths[i];
  }
  // With share = 1 this is Gershgorin's choice, which is always admissible.
  const auto dominant = [&](int i, double share) {
    return q(i, i) - share * coupling_[i] * (1 + 1e-8) - 4 * kSlack * std::abs(q(i, i)) - 1e-280;
  };
  const auto attempt = [&](const auto& coupled) {
    for (int i = 0; i < n; ++i) trial_[i] = coupling_[i] == 0 ? dominant(i, 0) : coupled(i);
    return try_diagonal(q);
  };
  // A convex q keeps some of its curvature, which forgives an inexact z.
  if (attempt([&](int i) { return 1e-6 * q(i, i); })) return true;
  const auto attempt_share = [&](double share, double scale) {
    return attempt([&](int i) { return scale * std::min(dominant(i, share), -1e-6 * std::abs(q(i, i))); });
  };
  double share = 1;
  for (int level = 1; level <= 5; ++level) {
    const double less = share - std::ldexp(1.0, -level);
    if (attempt_share(less, 1)) share = less;
  }
  // Along a valley q is all but convex, and far less is enough.
  int halvings = 1;
  if (!attempt_share(share, 0.5)) return share < 1 || attempt_share(1, 1);
  for (int more = 16; more >= 1; more /= 2) {
    if (attempt_share(share, std::ldexp(1.0, -halvings - more))) halvings += more;
  }
  return true;
}

void QuadraticBound::choose_point(const Quadratic& q, double goal, double accuracy) {
  const int n = q.size;
  solver_.start(q.matrix, q.below, q.above);
  trial_.resize(n);  // the slopes at d = 0
  double start = q.base;
  for (int i = 0; i < n; ++i) {
    const double bend = 0.5 * std::min(diagonal_[i], 0.0);
    trial_[i] = centre(q.gradient[i]) + bend * (q.below[i] + q.above[i]);
    solver_.set_axis(i, trial_[i], -2 * bend);
    start -= bend * q.below[i] * q.above[i];
  }
  for (int round = 0; round < 24; ++round) {
    double value = start;
    double loss = 0;
    for (int i = 0; i < n; ++i) {
      const double slope = solver_.slope(i);
      value += 0.5 * (trial_[i] + slope) * point()[i];
      loss += slope * (point()[i] - (slope > 0 ? q.below[i] : q.above[i]));
    }
    if (value - loss >= goal || loss <= accuracy || loss <= 0.02 * (goal - value)) return;
    if (round % 3 == 2) {
      solver_.newton_step();
    } else {
      solver_.sweep();
    }
  }
}

double QuadraticBound::prove(const Quadratic& q) const {
  double lower = q.base;
  for (int i = 0; i < q.size; ++i) {
    // (A z)_i in floating point, with the error bound of a dot product.
    double product = 0;
    double mass = 0;
    double reach = 0;
    for (int j = 0; j < q.size; ++j) {
      product += q(i, j) * point()[j];
      mass += std::abs(q(i, j) * point()[j]);
      reach += std::abs(point()[j]);
    }
    const double error = reach == 0 ? 0 : (gamma(q.size + 2) + kSlack) * mass + kUnderflow;
    if (!std::isfinite(error)) return -kInfinity;
    const Interval rise = around(product, error);
    const Interval slope = q.gradient[i] + rise;
    const double z = point()[i];
    lower = add_down(lower, ((q.gradient[i] + exactly(0.5) * rise) * exactly(z)).lower);
    lower = add_down(lower,
                     parabola_minimum(slope, diagonal_[i], add_down(q.below[i], -z), add_up(q.above[i], -z)));
  }
  return lower;
}

}  // namespace infimum::graph
