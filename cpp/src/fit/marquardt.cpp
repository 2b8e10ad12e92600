#include "fit/marquardt.hpp"

namespace infimum::fitting {
namespace {

constexpr int kMaxIterations = 400;
// How many decades below its far end a range that holds zero is sampled.
constexpr double kDecades = 5;

}  // namespace

Marquardt::Marquardt(const Model& model, const Box& box, Record& records)
    : model_(model),
      box_(box),
      records_(records),
      scratch_(std::max(model.plain().work, model.dimension() + 1)),
      sums_(model.dimension() + 1) {
  for (const int l : model.linear()) {
    if (box.lower[l] < box.upper[l]) linear_.push_back(l);
  }
  moving_ = linear_;
  for (int l = 0; l < model.dimension(); ++l) {
    if (box.lower[l] < box.upper[l] && !std::ranges::binary_search(linear_, l)) moving_.push_back(l);
  }
}

// The inner products of the derivatives along the axes and, last, the residual.
void Marquardt::find_gram(const std::vector<double>& x, const std::vector<int>& axes,
                          std::vector<double>& gram) {
  const Kernels& kernels = fit_kernels();
  const int n = static_cast<int>(axes.size()) + 1;
  for (int k = 0; k < n; ++k) model_.write_entries(x.data(), k + 1 < n ? axes[k] : -1, sums_[k]);
  gram.assign(static_cast<std::size_t>(n) * n, 0.0);
  std::size_t first = 0;
  for (const Chunk& chunk : model_.chunks()) {
    for (int k = 0; k < n; ++k) {
      kernels.combine(records_.column(first), chunk.rows, sums_[k].data(), static_cast<int>(sums_[k].size()),
                      scratch_.column(k));
    }
    kernels.add_gram(scratch_.column(0), chunk.rows, n, gram.data());
    first += model_.plain().width;
  }
  work_ += (model_.rows() + 100) * n * (n + 8) / 12;
}

// Moves x to the minimum of the damped linearised fit. `gain` is the decrease that this promises.
bool Marquardt::step(std::vector<double>& x, const std::vector<int>& axes, const std::vector<double>& gram,
                     double damping, double& gain) {
  const std::size_t n = axes.size();
  matrix_ = gram;
  inequalities_.clear();
  for (int k = 0; k < std::ssize(axes); ++k) {
    const int l = axes[k];
    if (k >= std::ssize(linear_)) matrix_[k * (n + 2)] += damping * scales_[k];
    inequalities_.push_back({x[l] - box_.lower[l], {k}, {1}});
    inequalities_.push_back({box_.upper[l] - x[l], {k}, {-1}});
  }
  const std::span gradient(&gram[n * (n + 1)], n);
  if (!qp_.solve(matrix_.data(), static_cast<int>(n) + 1, gradient, inequalities_)) return false;
  const std::vector<double>& z = qp_.point();
  gain = 0;
  for (std::size_t k = 0; k < n; ++k) {
    double slope = 2 * gradient[k] + gram[k * (n + 2)] * z[k];
    for (std::size_t i = 0; i < k; ++i) slope += 2 * gram[k * (n + 1) + i] * z[i];
    gain -= slope * z[k];
    x[axes[k]] = std::clamp(x[axes[k]] + z[k], box_.lower[axes[k]], box_.upper[axes[k]]);
  }
  return true;
}

void Marquardt::solve_linear(std::vector<double>& x, std::vector<double>& gram) {
  std::size_t first = 0;
  for (const Chunk& chunk : model_.chunks()) {
    fit_kernels().evaluate(model_.job(model_.plain(), chunk, scratch_.column(0), records_.column(first)),
                           x.data());
    first += model_.plain().width;
  }
  work_ += model_.cost();
  // A step that removes nearly everything is mostly cancellation, and is repeated.
  for (int round = 0; round < 4 && !linear_.empty(); ++round) {
    find_gram(x, linear_, gram);
    double gain = 0;
    if (!step(x, linear_, gram, 0, gain) || gain < (1 - 1e-6) * gram.back()) break;
  }
}

Point Marquardt::settle(std::vector<double> x) {
  solve_linear(x, gram_);
  find_gram(x, {}, gram_);
  return {std::move(x), std::isfinite(gram_[0]) ? gram_[0] + graph::centre(model_.offset()) : kInfinity};
}

// Solves for the linear parameters, and returns the sum of squares there.
double Marquardt::linearize(std::vector<double>& x, std::vector<double>& gram) {
  solve_linear(x, gram);
  find_gram(x, moving_, gram);
  return std::isfinite(gram.back()) ? gram.back() : kInfinity;
}

Point Marquardt::descend(std::vector<double> x, double goal, Monitor& monitor) {
  const std::size_t n = moving_.size();
  const double offset = graph::centre(model_.offset());
  std::vector<double> gram;
  std::vector<double> trial_gram;
  std::vector<double> trial;
  double value = linearize(x, gram);
  double damping = 1e-3;
  double growth = 4;
  scales_.assign(n, 0.0);
  for (int round = 0; round < kMaxIterations && value < kInfinity && !monitor.stopped(); ++round) {
    for (std::size_t k = 0; k < n; ++k) {
      const double width = box_.upper[moving_[k]] - box_.lower[moving_[k]];
      scales_[k] = std::max({0.25 * scales_[k], gram[k * (n + 2)], value / width / width});
    }
    double promised = 0;
    trial = x;
    if (!step(trial, moving_, gram, damping, promised) || trial == x) break;
    if (promised < 1e-14 * value && (damping < 1e-12 || growth > 4)) break;
    const double reached = linearize(trial, trial_gram);
    const double gain = value - reached;
    if (!(gain > 0)) {
      damping *= growth;
      growth *= 2;
      if (growth > 1000) break;
      continue;
    }
    damping *= gain > 0.7 * promised ? 0.1 : (gain > 0.25 * promised ? 0.5 : 2);
    growth = 4;
    value = reached;
    x.swap(trial);
    gram.swap(trial_gram);
    if (round >= 3 && gain * (2000.0 / (round + 1)) < value + offset - goal) break;
  }
  return {std::move(x), value + offset};
}

double spread_sample(double lower, double upper, bool by_magnitude, Random& random) {
  const double share = random.uniform();
  if (!by_magnitude || lower == upper) return std::clamp((1 - share) * lower + share * upper, lower, upper);
  const bool negative = upper <= 0 || (lower < 0 && random.bits() % 2 == 0);
  const double far = negative ? -lower : upper;
  const double near = negative ? -upper : lower;
  const double decades = near > 0 ? std::log10(far) - std::log10(near) : kDecades;
  return std::clamp((negative ? -far : far) * std::pow(10.0, -share * decades), lower, upper);
}

}  // namespace infimum::fitting
