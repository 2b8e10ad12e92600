#include "bound/constrained/lagrangian.hpp"

#include "core/linalg.hpp"

namespace infimum::constrained {
namespace {

constexpr int kNewtonRounds = 4;

}  // namespace

double Lagrangian::bound_with(const std::vector<double>& diagonal) const {
  UpperSum loss;
  loss.add(-model_.base());
  for (std::size_t i = 0; i < model_.variables().size(); ++i) {
    const int l = model_.variables()[i];
    const Interval slope = model_.gradient(i) + around(0, width(model_.gradient(i)));
    const Interval offset = padded(ranges_[l] - exactly(centre_[l]), 0x1p-48);
    loss.add(-(1 + 0x1p-40) * graph::parabola_minimum(padded(slope, 0x1p-44),
                                                      diagonal[i] - 0x1p-44 * std::abs(diagonal[i]),
                                                      offset.lower, offset.upper));
  }
  return -loss.value();
}

// Lowers the diagonal as far as the level allows, and then tests whether the rest is convex.
bool Lagrangian::proves(double level, std::vector<double> diagonal) {
  const double slack = std::min(bound_with(diagonal) - level, 1e300);
  if (!(slack >= 0)) return false;
  const std::size_t n = model_.variables().size();
  const std::vector<double> highest = diagonal;
  double shift = 16 * slack;
  for (int trial = 0; trial < 15; ++trial, shift /= 3) {
    for (std::size_t i = 0; i < n; ++i) {
      const int l = model_.variables()[i];
      if (graph::is_finite(ranges_[l]) && !model_.is_linear(i))
        diagonal[i] = highest[i] - shift / (model_.weight(i) * model_.weight(i));
    }
    work_ += 40 * n;
    if (bound_with(diagonal) >= level) break;
    diagonal = highest;
  }
  // A variable that occurs linearly has a row of zeros, which a pivot of 1 stands for.
  factor_ = model_.matrix();
  for (std::size_t i = 0; i < n; ++i) {
    double& pivot = factor_[i * (n + 1)];
    pivot = model_.is_linear(i) && diagonal[i] == 0
                ? 1
                : pivot - diagonal[i] - kEntryError * static_cast<double>(n) * std::abs(diagonal[i]);
  }
  work_ += n * n * n / 6;
  if (!std::ranges::all_of(diagonal, [](double m) { return std::isfinite(m); }) ||
      !proves_semidefinite(factor_.data(), static_cast<int>(n)))
    return false;
  model_.write(diagonal, ranges_.record());
  return true;
}

bool Lagrangian::closes(double level, std::span<const double> start, std::span<const double> multipliers,
                        int moves) {
  estimate_ = -kInfinity;
  if (!(level < kInfinity) || !model_.choose_columns(multipliers)) return false;
  centre_.assign(start.begin(), start.begin() + ranges_.program().dimension);
  const std::size_t n = model_.variables().size();
  std::vector<double> diagonal(n);
  for (int move = 0;; ++move) {
    for (const int l : model_.variables())
      centre_[l] = std::clamp(centre_[l], ranges_[l].lower, ranges_[l].upper);
    if (!std::ranges::all_of(centre_, [](double x) { return std::isfinite(x); }) ||
        !model_.build(centre_, multipliers) || model_.base() < level)
      return false;
    // At a bound, the slope pays for some concavity. Elsewhere a little curvature forgives a slope's error.
    bool bounded = true;
    for (std::size_t i = 0; i < n; ++i) {
      const int l = model_.variables()[i];
      const Interval range = ranges_[l];
      const Interval slope = model_.gradient(i);
      const double room = slope.lower > 0 ? centre_[l] - range.lower : range.upper - centre_[l];
      const bool held = !graph::has_zero(slope) && room <= 1e-9 * model_.weight(i);
      diagonal[i] =
          held ? -1.99 * graph::absolute(slope).lower / std::max(width(range), model_.weight(i)) : 0;
      if (!graph::is_finite(range))
        diagonal[i] =
            1e-7 * std::max(model_.matrix()[i * (n + 1)], 0.0) * (held && magnitude(slope) > 1e-9 ? 0 : 1);
      if (width(range) == 0) diagonal[i] = -1e30;
      if (model_.is_linear(i)) diagonal[i] = 0;
      bounded &= graph::is_finite(range);
    }
    if (proves(level, diagonal)) return true;
    if (!bounded || n == 0 || moves == 0) return false;

    quadratic_ = {static_cast<int>(n), model_.base(), {}, model_.matrix(), {}, {}, {}};
    for (std::size_t i = 0; i < n; ++i) {
      const int l = model_.variables()[i];
      quadratic_.gradient.push_back(model_.gradient(i));
      quadratic_.below.push_back(ranges_[l].lower - centre_[l]);
      quadratic_.above.push_back(ranges_[l].upper - centre_[l]);
      quadratic_.widths.push_back(model_.weight(i));
    }
    const double estimate = bound_.bound(quadratic_, level, 0.1 * (model_.base() - level));
    work_ += 2 * n * n * n + 50 * n * n;
    if (estimate == -kInfinity) return false;
    for (std::size_t i = 0; i < n; ++i) diagonal[i] = model_.is_linear(i) ? 0 : bound_.diagonal()[i];
    if (proves(level, diagonal)) return true;
    estimate_ = move_centre(diagonal);
    if (move == moves || estimate_ < level) return false;
  }
}

// The bound is best about the minimiser of the Lagrangian plus chords that make up for the negative diagonal.
// Takes a Newton step towards it, and returns the bound to expect there.
double Lagrangian::move_centre(const std::vector<double>& diagonal) {
  const graph::Quadratic& q = quadratic_;
  std::vector<double> slopes(q.size);
  double value = model_.base();
  newton_.start(model_.hessian(), q.below, q.above);
  for (int i = 0; i < q.size; ++i) {
    const double bend = 0.5 * std::min(diagonal[i], 0.0);
    slopes[i] = graph::centre(q.gradient[i]) + bend * (q.below[i] + q.above[i]);
    value -= bend * q.below[i] * q.above[i];
    newton_.set_axis(i, slopes[i], -2 * bend);
  }
  for (int round = 0; round < kNewtonRounds; ++round) {
    newton_.sweep();
    newton_.newton_step();
  }
  for (int i = 0; i < q.size; ++i) {
    value += 0.5 * (slopes[i] + newton_.slope(i)) * newton_.point()[i];
    centre_[model_.variables()[i]] += newton_.point()[i];
  }
  return value;
}

int Lagrangian::loosest() const {
  int best = -1;
  double most = 0;
  for (std::size_t i = 0; i < model_.variables().size(); ++i) {
    const double loss = (model_.hessian()[i * (model_.variables().size() + 1)] -
                         model_.matrix()[i * (model_.variables().size() + 1)]) *
                        std::pow(width(ranges_[model_.variables()[i]]), 2);
    if (loss > most) {
      most = loss;
      best = model_.variables()[i];
    }
  }
  return best;
}

}  // namespace infimum::constrained
