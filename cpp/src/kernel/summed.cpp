#include "kernel/summed.hpp"

#include <algorithm>

#include "kernel/arithmetic.hpp"
#include "kernel/vector_ops.hpp"

namespace infimum::kernel {

SummedCertificate::SummedCertificate(const Target& target, const KernelModel& shape, ThreadPool& pool)
    : constant_(target.constant),
      grid_(target.periodic, shape.degrees),
      samples_(sample(target, grid_)),
      squares_(grid_, shape, pool) {}

// Let v = f - constant - level - g within the bands, for a level that makes v small. Its computed values
// are exact for some function v' of the bands, whose coefficients are then computed and summed. By Parseval
// and Cauchy-Schwarz, those of v - v' add up to at most sqrt(waves) max |v - v'| over the nodes.
Summed SummedCertificate::bound(const Vector& weights, Monitor& monitor) {
  Vector v;
  if (!squares_.evaluate(weights, v, monitor)) return {};
  const auto nodes = static_cast<double>(v.size());

  // The vector of all roots at a node is computed to within `root_error`, in the Euclidean norm.
  double root_error = 0;
  for (size_t root = 0; root < squares_.roots(); ++root) {
    double size = 0;
    for (size_t k = squares_.offset(root); k < squares_.offset(root + 1); ++k) size += std::abs(weights[k]);
    const double error = gamma(squares_.transform(root).roundings()) * size;
    root_error = std::hypot(root_error, error);
  }

  double largest_g = kUnderflow;
  double largest_f = 0;
  double level = 0;
  for (size_t i = 0; i < v.size(); ++i) {
    largest_g = std::max(largest_g, v[i]);
    largest_f = std::max(largest_f, std::abs(samples_.values[i]));
    v[i] = samples_.values[i] - v[i];
    level += v[i] / nodes;
  }
  double mean_size = 0;
  for (double& value : v) {
    value -= level;
    mean_size += std::abs(value) / nodes;
  }
  const double node_error = samples_.node_error + root_error * (2 * std::sqrt(largest_g) + root_error) +
                            gamma(2 * static_cast<double>(squares_.roots()) + 2) * largest_g +
                            gamma(2) * (largest_f + std::abs(level)) + kUnderflow;

  Vector coefficients(v.size());
  Vector scratch;
  grid_.analysis().apply(v.data(), coefficients.data(), scratch);
  const std::vector<std::complex<double>> u = grid_.to_exponentials(coefficients);
  double sum = 0;
  for (size_t i = 1; i < u.size(); ++i) sum += grid_.periodic() ? std::abs(u[i]) : std::abs(coefficients[i]);

  // A coefficient with k non-zero entries is a sum of terms that add up to at most 2^k mean_size in size.
  double waves = 1;
  double total_weight = 1;
  for (const int degree : grid_.degrees()) {
    waves *= 4.0 * degree + 1;
    total_weight *= (grid_.periodic() ? 8.0 : 4.0) * degree + 1;
  }
  const double roundings = grid_.analysis().roundings() + 2 * static_cast<double>(grid_.degrees().size());
  const double transform_error = gamma(roundings) * total_weight * mean_size;

  // The last factor covers the roundings in these error terms, whose sums have fewer than 2^40 terms.
  Summed result;
  result.rounding = 1.01 * (std::sqrt(waves) * node_error + transform_error + gamma(nodes + 12) * sum);
  const double loss = add_up(add_up(sum, result.rounding), samples_.remainder);
  const double lower = add_down(constant_, add_down(add_down(level, coefficients[0]), -loss));
  if (std::isfinite(loss) && std::isfinite(lower)) result.lower = lower;
  return result;
}

KernelModel empty_model(bool periodic, size_t dimension) {
  KernelModel model;
  model.periodic = periodic;
  model.scales.assign(dimension, 1);
  model.degrees.assign(dimension, 0);
  return model;
}

// Along an axis K(t, z) = sum_k (2 - [n_k = 0]) q_(n_k) wave_k(z) wave_k(t), with q_n = exp(-s) I_n(s).
KernelModel cut_roots(const KernelModel& anchored, const std::vector<int>& degrees) {
  const size_t d = degrees.size();
  std::vector<Vector> heights(d);
  for (size_t l = 0; l < d; ++l) {
    heights[l].resize(degrees[l] + 1);
    bessel_row(anchored.scales[l], 1, degrees[l], heights[l].data());
    for (int n = 1; n <= degrees[l]; ++n) heights[l][n] *= 2;
  }
  KernelModel model = anchored;
  model.degrees = degrees;
  model.anchors.clear();
  model.weights.clear();
  const size_t m = anchored.features(0);
  const size_t rank = anchored.rank;
  std::vector<Vector> factors(d);
  for (size_t block = 0; block < model.blocks(); ++block) {
    const size_t size = model.features(block);
    const size_t start = model.weights.size();
    model.weights.resize(start + rank * size);
    for (size_t j = 0; j < m; ++j) {
      for (size_t l = 0; l < d; ++l) {
        const Waves waves{model.periodic, model.odd[block * d + l] != 0, degrees[l]};
        factors[l] = waves.values(anchored.anchors[(block * m + j) * d + l]);
        for (size_t k = 0; k < waves.size(); ++k) factors[l][k] *= heights[l][waves.frequency(k)];
      }
      const Vector section = outer_product(factors);
      for (size_t root = 0; root < rank; ++root) {
        vector_ops().combine(size, anchored.weights[(block * rank + root) * m + j], section.data(), 1,
                             &model.weights[start + root * size]);
      }
    }
  }
  return model;
}

}  // namespace infimum::kernel
