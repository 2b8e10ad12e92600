#include <algorithm>
#include <map>

#include "device/launch.hpp"
#include "kernel/learner.hpp"
#include "model.cuh"
#include "optimiser.cuh"

namespace infimum::kernel {
namespace {

using device::Array;
using device::index;
using device::launch;
using kernels::Index;

std::vector<int> mirrors_of(const KernelModel& model) {
  std::vector<int> mirrors(model.odd.size());
  std::ranges::transform(model.odd, mirrors.begin(),
                         [&](int odd) { return mirror_sign(model.periodic, odd != 0); });
  return mirrors;
}

// A batch on the device, which is sent again only when the one on the host has changed.
struct ResidentBatch {
  ResidentBatch(Device& device, const Batch& batch)
      : sent(batch), turns(device, batch.turns), targets(device, batch.targets) {}

  void follow(const Batch& batch) {
    if (batch.targets == sent.targets && batch.turns == sent.turns) return;
    sent = batch;
    turns.upload(batch.turns);
    targets.upload(batch.targets);
  }

  Batch sent;
  Array<double> turns, targets;
};

class DeviceLearner final : public Learner {
 public:
  DeviceLearner(const KernelModel& start, size_t points, Device& device)
      : device_(device),
        periodic_(start.periodic),
        d_(start.dimension()),
        blocks_(index(start.blocks())),
        m_(index(start.features(0))),
        rank_(start.rank),
        part_(std::clamp<size_t>(device::kPart / (blocks_ * std::max(m_, rank_)) / kTile * kTile, kTile,
                                 points)),
        mirrors_(device, mirrors_of(start)),
        scales_(device, start.scales),
        weights_(device, start.weights),
        anchors_(device, start.anchors),
        losses_(device, points),
        slopes_(device, points),
        features_(device, part_ * blocks_ * m_),
        pulls_(device, features_.size()),
        roots_(device, part_ * blocks_ * rank_),
        sums_(device, 3),
        weight_gradient_(device, weights_.size()),
        anchor_gradient_(device, anchors_.size()),
        weight_moments_(device, 2 * weights_.size()),
        anchor_moments_(device, 2 * anchors_.size()),
        matrices_(device, blocks_ * m_ * m_),
        factors_(device, matrices_.size()),
        inverses_(device, matrices_.size()),
        product_(device, weights_.size()),
        grams_(device, blocks_ * rank_ * rank_),
        squares_(device, grams_.size()),
        sum_(device, std::max(points, grams_.size())) {}

  LossSums evaluate(const Batch& batch, PointLoss loss) override {
    ResidentBatch& resident = batches_.try_emplace(&batch, device_, batch).first->second;
    resident.follow(batch);
    weight_gradient_.clear();
    anchor_gradient_.clear();
    const size_t points = losses_.size();
    for (size_t first = 0; first < points; first += part_)
      add_part(resident, first, std::min(part_, points - first), loss);
    sum_(losses_.data(), index(points), sums_.data());
    sum_(slopes_.data(), index(points), sums_.data() + 1);
    const Vector sums = sums_.download(2);
    return {sums[0], sums[1]};
  }

  void whiten() override {
    launch(device_, kernels::KernelMatrices{index(matrices_.size()), m_, d_, scales_.data(), mirrors_.data(),
                                            anchors_.data(), matrices_.data()});
    for (Index column = 0; column < m_; ++column) {
      launch(device_, kernels::CholeskyColumn{blocks_ * m_, m_, column, kWhiteningRidge, matrices_.data(),
                                              factors_.data()});
    }
    launch(device_, kernels::InvertFactors{blocks_ * m_, m_, factors_.data(), inverses_.data()});
  }

  void step(const Update& update) override {
    const Index weights = index(weights_.size());
    const Index anchors = index(anchors_.size());
    const auto multiply = [&](const Array<double>& in, const Array<double>& matrices,
                              const Array<double>& out, bool transposed, bool add) {
      launch(device_, kernels::BlockProduct{weights, m_, rank_, in.data(), matrices.data(), out.data(),
                                            transposed, add});
    };
    double* square = sums_.data() + 2;
    if (update.penalty > 0) {
      multiply(weights_, matrices_, product_, false, false);
      launch(device_, kernels::RootGrams{index(grams_.size()), m_, rank_, product_.data(), weights_.data(),
                                         grams_.data(), squares_.data()});
      sum_(squares_.data(), index(squares_.size()), square);
    }
    launch(device_,
           kernels::PenalisedGradient{weights, m_, rank_, update.factor, update.penalty, product_.data(),
                                      grams_.data(), square, weight_gradient_.data()});
    multiply(weight_gradient_, inverses_, product_, true, false);
    launch(device_,
           kernels::OptimiserStep{weights, update.weights, 1, product_.data(), weight_moments_.data()});
    multiply(product_, inverses_, weights_, false, true);
    if (update.anchors.rate == 0) return;
    launch(device_, kernels::OptimiserStep{anchors, update.anchors, update.factor, anchor_gradient_.data(),
                                           anchor_moments_.data()});
    launch(device_, kernels::MoveAnchors{anchors, anchor_gradient_.data(), anchors_.data(), periodic_});
  }

  Vector anchors() const override { return anchors_.download(anchors_.size()); }
  Vector weights() const override { return weights_.download(weights_.size()); }

 private:
  void add_part(const ResidentBatch& batch, size_t first, size_t points, PointLoss loss) {
    const kernels::ModelBatch part{.dimension = d_,
                                   .blocks = blocks_,
                                   .block_size = m_,
                                   .rank = rank_,
                                   .points = index(points),
                                   .tile = index(kTile),
                                   .scales = scales_.data(),
                                   .mirrors = mirrors_.data(),
                                   .anchors = anchors_.data(),
                                   .weights = weights_.data(),
                                   .turns = batch.turns.data() + first * d_,
                                   .features = features_.data(),
                                   .roots = roots_.data(),
                                   .slopes = slopes_.data() + first,
                                   .pulls = pulls_.data()};
    launch(device_, kernels::ModelFeatures{part.points * part.anchor_count(), part});
    launch(device_, kernels::ModelRoots{part.points * part.root_count(), part});
    launch(device_, kernels::ModelLosses{part.points, part, loss, batch.targets.data() + first,
                                         losses_.data() + first});
    launch(device_, kernels::WeightGradient{index(weights_.size()), part, weight_gradient_.data()});
    launch(device_, kernels::FeaturePulls{part.points * part.anchor_count(), part});
    launch(device_, kernels::AnchorGradient{index(anchors_.size()), part, anchor_gradient_.data()});
  }

  Device& device_;
  bool periodic_;
  Index d_, blocks_, m_, rank_;
  size_t part_;  // points, in whole tiles
  Array<int> mirrors_;
  Array<double> scales_, weights_, anchors_;
  Array<double> losses_, slopes_, features_, pulls_, roots_;
  Array<double> sums_;  // the loss, its slope, and the square of the penalised norm
  Array<double> weight_gradient_, anchor_gradient_, weight_moments_, anchor_moments_;
  Array<double> matrices_, factors_, inverses_, product_, grams_, squares_;
  device::Summation sum_;
  std::map<const Batch*, ResidentBatch> batches_;  // a fit returns to its batches many times
};

}  // namespace

std::unique_ptr<Learner> device_learner(const KernelModel& start, size_t points, Device& device) {
  return std::make_unique<DeviceLearner>(start, points, device);
}

}  // namespace infimum::kernel
