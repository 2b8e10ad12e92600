#include "kernel/learner.hpp"

#include "core/linalg.hpp"
#include "kernel/spectrum.hpp"

namespace infimum::kernel {
namespace {

struct Moments {
  explicit Moments(size_t size) : mean(size), square(size) {}

  // Turns a gradient into the step to add.
  void step(StepRule rule, double factor, Vector& gradient) {
    for (size_t i = 0; i < gradient.size(); ++i)
      gradient[i] = optimiser_step(rule, factor * gradient[i], &mean[i], &square[i]);
  }

  Vector mean;
  Vector square;
};

class CpuLearner final : public Learner {
 public:
  CpuLearner(const KernelModel& start, ThreadPool& pool)
      : model_(start),
        pool_(pool),
        m_(start.features(0)),
        rank_(start.rank),
        loss_(cpu_batch_loss(pool)),
        weight_moments_(start.weights.size()),
        anchor_moments_(start.anchors.size()),
        matrices_(start.blocks()),
        inverses_(start.blocks()) {}

  LossSums evaluate(const Batch& batch, PointLoss loss) override {
    loss_->evaluate(model_, batch, loss, sums_);
    return {sums_.loss, sums_.slope};
  }

  void whiten() override {
    pool_.run(model_.blocks(), [&](size_t block, int) {
      Vector factor = matrices_[block] = kernel_matrix(model_, block, block);
      const double ridge = ridge_of(factor.data(), static_cast<int>(m_), kWhiteningRidge);
      for (size_t j = 0; j < m_; ++j) factor[j * m_ + j] += ridge;
      cholesky(factor.data(), static_cast<int>(m_));
      Vector inverse(m_ * m_);
      for (size_t j = 0; j < m_; ++j) {
        double* row = &inverse[j * m_];
        row[j] = 1;
        for (size_t k = 0; k < j; ++k) ops_.combine(k + 1, -factor[j * m_ + k], &inverse[k * m_], 1, row);
        for (size_t k = 0; k <= j; ++k) row[k] /= factor[j * m_ + j];
      }
      inverses_[block] = Matrix(m_, std::move(inverse));
    });
  }

  void step(const Update& update) override {
    for (double& entry : sums_.weights) entry *= update.factor;
    if (update.penalty > 0) add_penalty(update.penalty, sums_.weights);
    Vector step =
        per_block(sums_.weights, [&](size_t block) -> const Vector& { return inverses_[block].transposed; });
    weight_moments_.step(update.weights, 1, step);
    step = per_block(step, [&](size_t block) -> const Vector& { return inverses_[block].entries; });
    ops_.combine(step.size(), 1, step.data(), 1, model_.weights.data());
    if (update.anchors.rate == 0) return;
    anchor_moments_.step(update.anchors, update.factor, sums_.anchors);
    for (size_t i = 0; i < sums_.anchors.size(); ++i)
      model_.anchors[i] = moved_anchor(model_.periodic, model_.anchors[i], sums_.anchors[i]);
  }

  Vector anchors() const override { return model_.anchors; }
  Vector weights() const override { return model_.weights; }

 private:
  // `in` times one m x m matrix per block.
  template <class Pick>
  Vector per_block(const Vector& in, const Pick& matrix) const {
    Vector out(in.size());
    for (size_t block = 0; block < model_.blocks(); ++block) {
      const size_t at = block * rank_ * m_;
      ops_.multiply({rank_, m_, m_, &in[at], m_, 1, matrix(block).data(), &out[at]});
    }
    return out;
  }

  void add_penalty(double penalty, Vector& gradient) const {
    const Vector half =
        per_block(model_.weights, [&](size_t block) -> const Vector& { return matrices_[block]; });
    Vector slope(half.size());
    Vector gram(rank_ * rank_);
    double square = 0;
    for (size_t at = 0; at < half.size(); at += rank_ * m_) {
      for (size_t j = 0; j < gram.size(); ++j)
        gram[j] = ops_.dot(m_, &half[at + j / rank_ * m_], &model_.weights[at + j % rank_ * m_]);
      square += ops_.dot(gram.size(), gram.data(), gram.data());
      ops_.multiply({rank_, rank_, m_, gram.data(), rank_, 1, &half[at], &slope[at]});
    }
    ops_.combine(slope.size(), penalty_factor(penalty, square), slope.data(), 1, gradient.data());
  }

  const VectorOps& ops_ = vector_ops();
  KernelModel model_;
  ThreadPool& pool_;
  size_t m_;
  size_t rank_;
  std::unique_ptr<BatchLoss> loss_;
  BatchSums sums_;
  Moments weight_moments_;
  Moments anchor_moments_;
  std::vector<Vector> matrices_;
  std::vector<Matrix> inverses_;
};

}  // namespace

std::unique_ptr<Learner> cpu_learner(const KernelModel& start, ThreadPool& pool) {
  return std::make_unique<CpuLearner>(start, pool);
}

}  // namespace infimum::kernel
