#include "kernel/batch_loss.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace infimum::kernel {
namespace {

// One row per anchor: s cos 2 pi z along each axis, then s sin 2 pi z. The torus kernel is then the
// exponential of a matrix product, as s cos 2 pi (t - z) = s cos 2 pi z cos 2 pi t + s sin 2 pi z sin 2 pi t.
Vector anchor_circle(const KernelModel& model, const VectorOps& ops) {
  const size_t d = model.scales.size();
  const size_t tiles = (model.anchors.size() + kTile - 1) / kTile;
  Vector cosines = model.anchors;
  cosines.resize(tiles * kTile);
  Vector sines(cosines.size());
  ops.cos_sin(tiles, cosines.data(), cosines.data(), sines.data());
  Vector circle(2 * model.anchors.size());
  for (size_t at = 0; at < model.anchors.size(); at += d) {
    for (size_t l = 0; l < d; ++l) {
      circle[2 * at + l] = model.scales[l] * cosines[at + l];
      circle[2 * at + d + l] = model.scales[l] * sines[at + l];
    }
  }
  return circle;
}

void transpose_tile(const double* rows, size_t count, double* columns) {
  for (size_t i = 0; i < count; ++i) {
    for (size_t p = 0; p < kTile; ++p) columns[p * count + i] = rows[i * kTile + p];
  }
}

// Takes tiles through the model and back, and sums their gradients.
class TileWorker {
 public:
  explicit TileWorker(const VectorOps& ops) : ops_(&ops) {}

  void start(const KernelModel& model, const Vector& anchor_circle) {
    model_ = &model;
    anchor_circle_ = anchor_circle.data();
    d_ = model.scales.size();
    m_ = model.features(0);
    rank_ = model.rank;
    const size_t anchors = model.blocks() * m_;
    circle_.resize(2 * d_ * kTile);
    circle_columns_.resize(circle_.size());
    features_.resize(anchors * kTile);
    factors_.resize(model.periodic ? 0 : anchors * d_ * kTile);
    roots_.resize(model.blocks() * rank_ * kTile);
    root_columns_.resize(rank_ * kTile);
    pulls_.resize(m_ * kTile);
    product_.resize(m_ * std::max(rank_, 2 * d_));
    weight_sums_.assign(anchors * rank_, 0);
    circle_sums_.assign(anchors * 2 * d_, 0);
    mirror_sums_.assign(anchors * d_, 0);
    loss_ = slope_ = 0;
  }

  void forward(const double* turns, double* values) {
    ops_->cos_sin(d_, turns, circle_.data(), &circle_[d_ * kTile]);
    const double shift = -std::accumulate(model_->scales.begin(), model_->scales.end(), 0.0);
    std::fill_n(values, kTile, 0);
    for (size_t block = 0; block < model_->blocks(); ++block) {
      double* features = &features_[block * m_ * kTile];
      double* roots = &roots_[block * rank_ * kTile];
      ops_->multiply(
          {m_, 2 * d_, kTile, anchor_circle_ + block * m_ * 2 * d_, 2 * d_, 1, circle_.data(), features});
      ops_->exp(m_, shift, features);
      if (!model_->periodic) ops_->mirror(mirror_tile(block), features);
      ops_->multiply({rank_, m_, kTile, &model_->weights[block * rank_ * m_], m_, 1, features, roots});
      for (size_t j = 0; j < rank_; ++j) ops_->add_squares(kTile, roots + j * kTile, values);
    }
  }

  void add_tile(const double* turns, const double* targets, PointLoss loss) {
    std::array<double, kTile> slopes{};
    forward(turns, slopes.data());
    for (size_t p = 0; p < kTile; ++p) {
      loss_ += point_loss(loss, slopes[p] + loss.offset - targets[p], &slopes[p]);
      slope_ += slopes[p];
    }
    transpose_tile(circle_.data(), 2 * d_, circle_columns_.data());
    for (size_t block = 0; block < model_->blocks(); ++block) {
      const double* features = &features_[block * m_ * kTile];
      double* roots = &roots_[block * rank_ * kTile];
      for (size_t j = 0; j < rank_; ++j)
        ops_->times(kTile, roots + j * kTile, slopes.data(), roots + j * kTile);
      transpose_tile(roots, rank_, root_columns_.data());
      add_product(features, root_columns_.data(), rank_, &weight_sums_[block * m_ * rank_]);
      // Half the loss's derivative in the logarithm of each feature.
      ops_->multiply({m_, rank_, kTile, &model_->weights[block * rank_ * m_], 1, m_, roots, pulls_.data()});
      ops_->times(m_ * kTile, pulls_.data(), features, pulls_.data());
      add_product(pulls_.data(), circle_columns_.data(), 2 * d_, &circle_sums_[block * m_ * 2 * d_]);
      if (!model_->periodic)
        ops_->mirror_sums(mirror_tile(block), pulls_.data(), &mirror_sums_[block * m_ * d_]);
    }
  }

  // With y = 2 pi z, the logarithm of a feature has the derivative s (cos y sin 2 pi t - sin y cos 2 pi t).
  // On the box its mirror factor F adds s cos y sin 2 pi t (1 / F - 2).
  void collect(BatchSums& sums) const {
    sums.loss += loss_;
    sums.slope += slope_;
    for (size_t anchor = 0; anchor < model_->blocks() * m_; ++anchor) {
      double* weights = &sums.weights[anchor / m_ * m_ * rank_ + anchor % m_];
      for (size_t j = 0; j < rank_; ++j) weights[j * m_] += 2 * weight_sums_[anchor * rank_ + j];
      const double* circle = anchor_circle_ + anchor * 2 * d_;
      const double* along = &circle_sums_[anchor * 2 * d_];
      for (size_t l = 0; l < d_; ++l) {
        const double sine = model_->periodic ? along[d_ + l] : mirror_sums_[anchor * d_ + l] - along[d_ + l];
        sums.anchors[anchor * d_ + l] += angle(2 * (circle[l] * sine - circle[d_ + l] * along[l]));
      }
    }
  }

 private:
  MirrorTile mirror_tile(size_t block) {
    return {m_,
            d_,
            &model_->odd[block * d_],
            anchor_circle_ + block * m_ * 2 * d_,
            &circle_[d_ * kTile],
            &factors_[block * m_ * d_ * kTile]};
  }

  // sums += rows (m x kTile) times columns (kTile x count)
  void add_product(const double* rows, const double* columns, size_t count, double* sums) {
    ops_->multiply({m_, kTile, count, rows, kTile, 1, columns, product_.data()});
    ops_->combine(m_ * count, 1, product_.data(), 1, sums);
  }

  const VectorOps* ops_;
  const KernelModel* model_ = nullptr;
  const double* anchor_circle_ = nullptr;
  size_t d_ = 0;
  size_t m_ = 0;
  size_t rank_ = 0;
  Vector circle_, circle_columns_, features_, factors_, roots_, root_columns_, pulls_, product_;
  Vector weight_sums_, circle_sums_, mirror_sums_;
  double loss_ = 0;
  double slope_ = 0;
};

class CpuBatchLoss : public BatchLoss {
 public:
  CpuBatchLoss(ThreadPool& pool, Isa isa)
      : pool_(pool), ops_(vector_ops(isa)), workers_(pool.size(), TileWorker(ops_)) {}

  void evaluate(const KernelModel& model, const Batch& batch, PointLoss loss, BatchSums& sums) override {
    const Vector circle = anchor_circle(model, ops_);
    const size_t tiles = batch.targets.size() / kTile;
    const size_t shares = std::min(tiles, workers_.size());
    pool_.run(shares, [&](size_t share, int) {
      workers_[share].start(model, circle);
      for (size_t tile = share; tile < tiles; tile += shares) {
        workers_[share].add_tile(&batch.turns[tile * model.scales.size() * kTile],
                                 &batch.targets[tile * kTile], loss);
      }
    });
    sums.loss = sums.slope = 0;
    sums.weights.assign(model.weights.size(), 0);
    sums.anchors.assign(model.anchors.size(), 0);
    for (size_t share = 0; share < shares; ++share) workers_[share].collect(sums);
  }

 private:
  ThreadPool& pool_;
  const VectorOps& ops_;
  std::vector<TileWorker> workers_;
};

}  // namespace

std::unique_ptr<BatchLoss> cpu_batch_loss(ThreadPool& pool, Isa isa) {
  return std::make_unique<CpuBatchLoss>(pool, isa);
}

Vector to_tiles(const Vector& rows, size_t dimension) {
  const size_t count = rows.size() / dimension;
  Vector tiles((count + kTile - 1) / kTile * kTile * dimension);
  for (size_t i = 0; i < count; ++i) {
    for (size_t l = 0; l < dimension; ++l)
      tiles[(i / kTile * dimension + l) * kTile + i % kTile] = rows[i * dimension + l];
  }
  return tiles;
}

Vector anchored_values(const KernelModel& model, const Vector& tiles) {
  const size_t d = model.scales.size();
  const Vector circle = anchor_circle(model, vector_ops());
  TileWorker worker(vector_ops());
  worker.start(model, circle);
  Vector values(tiles.size() / d);
  for (size_t at = 0; at < values.size(); at += kTile) worker.forward(&tiles[at * d], &values[at]);
  return values;
}

}  // namespace infimum::kernel
