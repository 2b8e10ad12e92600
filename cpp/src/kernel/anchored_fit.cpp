// Fits an anchored model on random batches. No grid is built, so the dimension may be high.
#include <algorithm>
#include <numbers>
#include <numeric>

#include "core/linalg.hpp"
#include "core/random.hpp"
#include "kernel/attempt.hpp"
#include "kernel/batch_loss.hpp"
#include "kernel/on_device.hpp"
#include "kernel/spectrum.hpp"

namespace infimum::kernel {
namespace {

constexpr std::int64_t kMaxSteps = 20000;
// Evaluating f can cost more than the model does, so batches are kept and renewed now and then.
constexpr size_t kKeptBatches = 64;
constexpr std::int64_t kRenewalPeriod = 4;
constexpr std::int64_t kWhiteningPeriod = 50;
constexpr double kRidge = 0.03;

// The weights p have a variance of 2s along an axis. Matching that of f's coefficients keeps its norm small.
Vector choose_scales(const Attempt& attempt) {
  const Target& target = attempt.target;
  Vector scales(target.dimension(), attempt.kernel.scale);
  for (size_t axis = 0; attempt.kernel.scale == 0 && axis < scales.size(); ++axis) {
    double mass = kUnderflow;
    double spread = 0;
    double n = 0;
    for (const double share : target.profile(axis, 64)) {
      mass += share;
      spread += share * n * n;
      ++n;
    }
    const double matched = target.bumps != nullptr ? target.bumps->scale() : spread / mass;
    scales[axis] = matched > 0.02 ? std::min(0.5 * matched, 16.0) : 0.01;
  }
  return scales;
}

// How many squared kernel sections it takes to cover the domain: 1 over the mean of one.
double count_cells(bool periodic, const Vector& scales) {
  double cells = 1;
  for (const double scale : scales) {
    double mean = 0;
    bessel_row(2 * scale, 1, 0, &mean);
    cells *= periodic ? 1 / mean : 0.5 + 0.5 / mean;
  }
  return cells;
}

// The sizes, scales and parities. A model that cannot cover the domain gets small blocks, each for one peak.
KernelModel choose_shape(const Attempt& attempt) {
  const KernelSettings& kernel = attempt.kernel;
  const size_t d = attempt.target.dimension();
  KernelModel model;
  model.periodic = attempt.target.periodic;
  model.scales = choose_scales(attempt);
  const double cells = count_cells(model.periodic, model.scales);
  const double per_anchor = kernel.batch * static_cast<double>(model.periodic ? 8 * d + 60 : 48 * d + 60);
  const double anchor_bytes = 8 * (64 + kTile * (static_cast<double>(d) + 3) * attempt.pool.size());
  const double affordable = std::clamp(
      std::min(attempt.flops() / (4000 * per_anchor), 0.25 * attempt.bytes() / anchor_bytes), 16.0, 1024.0);
  const bool covers = 2 * cells <= affordable;
  const double total = std::min(affordable, covers ? std::max((model.periodic ? 6 : 12) * cells, 48.0) : 128);
  const size_t least_blocks = covers && !model.periodic ? 2 * d : 1;
  const size_t m = kernel.anchors > 0
                       ? kernel.anchors
                       : static_cast<size_t>(std::clamp(total / static_cast<double>(least_blocks), 4.0,
                                                        covers ? 128.0 : 8.0));
  const size_t blocks =
      kernel.blocks > 0 ? kernel.blocks : std::max(least_blocks, static_cast<size_t>(total) / m);
  model.rank = kernel.rank > 0 ? kernel.rank : (covers ? 8 : 4);
  const auto anchors = static_cast<double>(blocks * m);
  if (8 * anchors * (8.0 * model.rank + (model.rank + kTile * (d + 2.0)) * attempt.pool.size()) >
      attempt.bytes()) {
    throw InputError("a model with " + std::to_string(blocks * m) + " anchors and rank " +
                     std::to_string(model.rank) + " exceeds the memory limit");
  }
  model.odd.resize(blocks * d);
  // Next to a minimiser on a face, f - min f grows like 1 - x^2, which only an odd block can follow.
  const Vector best = attempt.target.to_turns(attempt.minima.front().x);
  for (size_t axis = 0, block = blocks - 1; !model.periodic && axis < d && 2 * block >= blocks; ++axis) {
    if (std::abs(best[axis] - 0.25) > 0.249) model.odd[block-- * d + axis] = 1;
  }
  model.anchors.resize(blocks * m * d);
  model.weights.resize(blocks * m * model.rank);
  model.validate();
  return model;
}

// Momentum, with Adam's normalisation unless plain momentum is asked for.
class Stepper {
 public:
  Stepper(size_t size, const KernelSettings& kernel) : kernel_(kernel), mean_(size), square_(size) {}

  // Turns a gradient into the step to add.
  void step(Vector& gradient, double rate) {
    constexpr double kForget = 0.005;
    seen_ += kForget * (1 - seen_);
    for (size_t i = 0; i < gradient.size(); ++i) {
      mean_[i] += (1 - kernel_.momentum) * (gradient[i] - mean_[i]);
      square_[i] += kForget * (gradient[i] * gradient[i] - square_[i]);
      const bool plain = kernel_.optimizer == KernelSettings::Optimizer::momentum;
      gradient[i] = -rate * mean_[i] / (plain ? 1 : std::sqrt(square_[i] / seen_) + 1e-12);
    }
  }

 private:
  const KernelSettings& kernel_;
  Vector mean_;
  Vector square_;
  double seen_ = 0;
};

class Trainer {
 public:
  explicit Trainer(Attempt& attempt)
      : attempt_(attempt),
        kernel_(attempt.kernel),
        warm_(kernel_.warm_start && kernel_.warm_start->blocks() > 0),
        model_(warm_ ? *kernel_.warm_start : choose_shape(attempt)),
        d_(model_.scales.size()),
        m_(model_.features(0)),
        covers_(static_cast<double>(model_.blocks() * m_) >= count_cells(model_.periodic, model_.scales)),
        random_(attempt.settings.seed, 1),
        weight_stepper_(model_.weights.size(), kernel_),
        anchor_stepper_(model_.anchors.size(), kernel_),
        loss_(kernel_.device ? device_batch_loss(kernel_.device) : cpu_batch_loss(attempt.pool)) {}

  KernelModel run(double share) {
    Monitor& monitor = attempt_.monitor;
    const double began = monitor.seconds();
    const double seconds = share * std::min(attempt_.seconds, monitor.remaining());
    const std::int64_t steps = kernel_.iterations > 0 ? kernel_.iterations : kMaxSteps;
    start();
    for (std::int64_t step = 0; step < steps && !monitor.stopped(); ++step, ++attempt_.iterations) {
      double progress = static_cast<double>(step) / static_cast<double>(steps);
      if (kernel_.iterations == 0) progress = std::max(progress, (monitor.seconds() - began) / seconds);
      if (progress >= 1 || monitor.remaining() < 0.5 * (1 - share) * seconds) break;
      if (step % kWhiteningPeriod == 0) whiten();
      const double ramp = std::min(1.0, static_cast<double>(step + 1) / 10);
      if (!update(next_batch(step), ramp * (0.5 + 0.5 * std::cos(std::numbers::pi * progress)))) break;
    }
    for (double& weight : model_.weights) weight *= std::sqrt(unit_);
    if (!std::ranges::all_of(model_.weights, [](double weight) { return std::isfinite(weight); })) {
      std::ranges::fill(model_.weights, 0);
    }
    return std::move(model_);
  }

 private:
  double fold(double turns) const {
    return model_.periodic ? turns - std::floor(turns) : std::abs(std::remainder(turns, 1));
  }

  double height(const Vector& turns) const {
    return attempt_.target.series->value(attempt_.target.to_point(turns).data(), nullptr) - attempt_.least();
  }

  // Uniform points would hardly ever meet a model that does not cover the domain, so half go near anchors.
  Vector draw_point(bool near_anchor) {
    Vector turns(d_);
    const double* anchor = &model_.anchors[random_.bits() % (model_.anchors.size() / d_) * d_];
    const double reach = random_.uniform(0.3, 1.3) / angle(1);
    for (size_t l = 0; l < d_; ++l) {
      turns[l] = fold(near_anchor ? anchor[l] + reach * random_.normal() / std::sqrt(2 * model_.scales[l])
                                  : random_.uniform());
    }
    return turns;
  }

  // Finds the size of f - min f, which becomes the unit, and places the anchors: evenly if they can cover the
  // domain, and else on the highest known points.
  void start() {
    const size_t count = model_.anchors.size() / d_;
    std::vector<std::pair<double, Vector>> candidates;
    const KernelMixture* bumps = attempt_.target.bumps;
    const size_t peaks = covers_ || bumps == nullptr ? 0 : std::min<size_t>(bumps->weights().size(), 1024);
    const size_t uniform = std::max<size_t>(count, 1024);
    double mean = 0;
    for (size_t i = 0; i < uniform + peaks; ++i) {
      Vector turns = draw_point(false);
      for (size_t l = 0; i >= uniform && l < d_; ++l)
        turns[l] = fold(bumps->anchors()[(i - uniform) * d_ + l]);
      const double value = attempt_.monitor.stopped() ? 0 : height(turns);
      if (i < uniform) mean += value / static_cast<double>(uniform);
      candidates.emplace_back(value, std::move(turns));
    }
    unit_ = mean > 0 && std::isfinite(mean) ? mean : 1;
    point_loss_.offset = covers_ ? 0 : 1;
    if (kernel_.loss == KernelSettings::Loss::log_sum_exp) point_loss_.sharpness = kernel_.sharpness;
    point_loss_.shift = warm_ && !attempt_.rough_start ? 0 : 2;
    double size_of_g = unit_;
    if (warm_ && attempt_.rough_start) {
      const Vector values = anchored_values(model_, to_tiles(model_.anchors, d_));
      size_of_g =
          std::accumulate(values.begin(), values.end(), kUnderflow) / static_cast<double>(values.size());
    }
    for (double& weight : model_.weights) weight /= std::sqrt(size_of_g);
    if (warm_) return;

    if (!covers_)
      std::ranges::stable_sort(candidates, std::greater<>(), [](const auto& entry) { return entry.first; });
    for (size_t i = 0; i < count; ++i) {
      std::ranges::copy(candidates[i].second,
                        &model_.anchors[(i % model_.blocks() * m_ + i / model_.blocks()) * d_]);
    }
    const double cells = count_cells(model_.periodic, model_.scales);
    const double size = covers_ ? 0.5 * std::sqrt(cells / static_cast<double>(model_.weights.size())) : 0.03;
    for (double& weight : model_.weights) weight = size * random_.normal();
  }

  const Batch& next_batch(std::int64_t step) {
    if (step % kRenewalPeriod != 0) return batches_[random_.bits() % batches_.size()];
    const size_t slot = static_cast<size_t>(step / kRenewalPeriod) % kKeptBatches;
    Batch& batch = slot < batches_.size() ? batches_[slot] : batches_.emplace_back();
    const size_t tiles = (kernel_.batch + kTile - 1) / kTile;
    std::vector<Vector> points(tiles * kTile);
    Vector rows;
    for (size_t i = 0; i < points.size(); ++i) {
      points[i] = draw_point(!covers_ && i % 2 == 1);
      rows.insert(rows.end(), points[i].begin(), points[i].end());
    }
    batch.turns = to_tiles(rows, d_);
    batch.targets.resize(points.size());
    attempt_.pool.run(tiles, [&](size_t tile, int) {
      if (attempt_.monitor.stopped()) return;
      for (size_t i = tile * kTile; i < (tile + 1) * kTile; ++i) batch.targets[i] = height(points[i]) / unit_;
    });
    return batch;
  }

  // Steps are taken in R = C L, where L L' is a block's kernel matrix plus a ridge.
  void whiten() {
    matrices_.resize(model_.blocks());
    inverses_.resize(model_.blocks());
    attempt_.pool.run(model_.blocks(), [&](size_t block, int) {
      Vector factor = matrices_[block] = kernel_matrix(model_, block, block);
      double trace = 1e-9;
      for (size_t j = 0; j < m_; ++j) trace += factor[j * m_ + j];
      for (size_t j = 0; j < m_; ++j) factor[j * m_ + j] += kRidge * trace / static_cast<double>(m_);
      cholesky(factor.data(), static_cast<int>(m_));
      Vector inverse(m_ * m_);
      for (size_t j = 0; j < m_; ++j) {
        double* row = &inverse[j * m_];
        row[j] = 1;
        for (size_t k = 0; k < j; ++k)
          vector_ops().combine(k + 1, -factor[j * m_ + k], &inverse[k * m_], 1, row);
        for (size_t k = 0; k <= j; ++k) row[k] /= factor[j * m_ + j];
      }
      inverses_[block] = Matrix(m_, std::move(inverse));
    });
  }

  // out = in times one m x m matrix per block.
  template <class Pick>
  Vector per_block(const Vector& in, const Pick& matrix) const {
    const size_t rank = model_.rank;
    Vector out(in.size());
    for (size_t block = 0; block < model_.blocks(); ++block) {
      vector_ops().multiply(
          {rank, m_, m_, &in[block * rank * m_], m_, 1, matrix(block).data(), &out[block * rank * m_]});
    }
    return out;
  }

  // The penalty is sqrt(sum_i |C_i K_i C_i'|^2): the Hilbert-Schmidt norm without the terms across blocks.
  void add_penalty(Vector& gradient) const {
    const VectorOps& ops = vector_ops();
    const size_t rank = model_.rank;
    const Vector half =
        per_block(model_.weights, [&](size_t block) -> const Vector& { return matrices_[block]; });
    Vector slope(half.size());
    Vector gram(rank * rank);
    double square = kUnderflow;
    for (size_t at = 0; at < half.size(); at += rank * m_) {
      for (size_t j = 0; j < gram.size(); ++j)
        gram[j] = ops.dot(m_, &half[at + j / rank * m_], &model_.weights[at + j % rank * m_]);
      square += ops.dot(gram.size(), gram.data(), gram.data());
      ops.multiply({rank, rank, m_, gram.data(), rank, 1, &half[at], &slope[at]});
    }
    ops.combine(slope.size(), 2 * kernel_.hs_penalty / std::sqrt(square), slope.data(), 1, gradient.data());
  }

  // The loss is the root mean square of the residuals, or the logarithm of their mean exponential.
  bool update(const Batch& batch, double decay) {
    loss_->evaluate(model_, batch, point_loss_, sums_);
    const auto points = static_cast<double>(batch.targets.size());
    const double sharpness = point_loss_.sharpness;
    const double factor = sharpness > 0 ? 1 / (sharpness * sums_.loss) : 0.5 / std::sqrt(sums_.loss * points);
    if (sharpness > 0)
      point_loss_.shift =
          std::max(0.0, point_loss_.shift + std::log(sums_.loss / points + 1e-100) / sharpness);
    if (!std::isfinite(sums_.loss)) return false;
    if (!std::isfinite(factor)) return true;
    for (double& entry : sums_.weights) entry *= factor;
    for (double& entry : sums_.anchors) entry *= factor;
    if (kernel_.hs_penalty > 0) add_penalty(sums_.weights);

    const double usual = kernel_.optimizer == KernelSettings::Optimizer::adam ? 0.08 : 0.4;
    const double rate =
        decay * (kernel_.learning_rate > 0 ? kernel_.learning_rate
                                           : (warm_ && !attempt_.rough_start ? 0.1 : 1) * usual);
    Vector step =
        per_block(sums_.weights, [&](size_t block) -> const Vector& { return inverses_[block].transposed; });
    weight_stepper_.step(step, rate);
    step = per_block(step, [&](size_t block) -> const Vector& { return inverses_[block].entries; });
    vector_ops().combine(step.size(), 1, step.data(), 1, model_.weights.data());
    if (kernel_.train_anchors) {
      anchor_stepper_.step(sums_.anchors, 0.07 * rate);
      for (size_t i = 0; i < sums_.anchors.size(); ++i) {
        if (std::isfinite(sums_.anchors[i])) model_.anchors[i] = fold(model_.anchors[i] + sums_.anchors[i]);
      }
    }
    // The certificate does not charge for a constant, so a model that cannot make one is not asked to.
    if (!covers_) point_loss_.offset -= 0.01 * decay * factor * sums_.slope;
    return true;
  }

  Attempt& attempt_;
  const KernelSettings& kernel_;
  bool warm_;
  KernelModel model_;  // of (f - min f) / unit_ until the end
  size_t d_;
  size_t m_;
  bool covers_;
  Random random_;
  Stepper weight_stepper_;
  Stepper anchor_stepper_;
  std::unique_ptr<BatchLoss> loss_;
  double unit_ = 1;
  PointLoss point_loss_{};
  std::vector<Batch> batches_;
  std::vector<Vector> matrices_;
  std::vector<Matrix> inverses_;
  BatchSums sums_;
};

}  // namespace

void fit_anchored(Attempt& attempt, double share) { attempt.model = Trainer(attempt).run(share); }

}  // namespace infimum::kernel
