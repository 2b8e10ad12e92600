#include "kernel/on_device.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

#include "device/launch.hpp"
#include "model.cuh"
#include "sampler.cuh"
#include "spectrum.cuh"

namespace infimum::kernel {
namespace {

using device::Array;
using device::launch;
using kernels::Index;

// Large jobs go in parts, whose largest array has about this many entries.
constexpr size_t kPart = size_t{1} << 22U;

Index index(size_t size) { return static_cast<Index>(size); }

std::vector<int> mirrors_of(const KernelModel& model) {
  std::vector<int> mirrors(model.odd.size());
  std::ranges::transform(model.odd, mirrors.begin(),
                         [&](int odd) { return mirror_sign(model.periodic, odd != 0); });
  return mirrors;
}

// An array on the device that follows one on the host, and is sent only when that has changed.
class Resident {
 public:
  const double* follow(Device& device, const Vector& values) {
    if (!array_ || values.size() != sent_.size()) {
      array_ = std::make_unique<Array<double>>(device, values);
    } else if (values != sent_) {
      array_->upload(values);
    }
    sent_ = values;
    return array_->data();
  }

 private:
  Vector sent_;
  std::unique_ptr<Array<double>> array_;
};

// The device's arrays for one shape of model, and batches up to one size.
class Workspace {
 public:
  Workspace(Device& device, const KernelModel& model, size_t capacity)
      : device_(device),
        part_(std::clamp(
            kPart / (model.blocks() * std::max<size_t>(model.features(0), model.rank)) / kTile * kTile, kTile,
            std::max(capacity, kTile))),
        mirrors_(device, mirrors_of(model)),
        scales_(device, model.scales),
        losses_(device, capacity),
        slopes_(device, capacity),
        features_(device, part_ * model.blocks() * model.features(0)),
        pulls_(device, features_.size()),
        roots_(device, part_ * model.blocks() * model.rank),
        results_(device, 2 + model.weights.size() + model.anchors.size()),
        sum_(device, capacity) {}

  size_t capacity() const { return losses_.size(); }

  void evaluate(const KernelModel& model, const Batch& batch, PointLoss loss, BatchSums& sums) {
    constexpr size_t kMostBatches = 256;
    if (batches_.size() > kMostBatches) batches_.clear();
    auto& [turns, targets] = batches_[&batch];
    const Inputs inputs{weights_.follow(device_, model.weights), anchors_.follow(device_, model.anchors),
                        turns.follow(device_, batch.turns), targets.follow(device_, batch.targets)};
    results_.clear();
    const size_t points = batch.targets.size();
    for (size_t first = 0; first < points; first += part_) {
      add_part(model, inputs, first, std::min(part_, points - first), loss);
    }
    sum_(losses_.data(), index(points), results_.data());
    sum_(slopes_.data(), index(points), results_.data() + 1);

    const Vector results = results_.download(results_.size());
    const auto anchors = results.end() - index(model.anchors.size());
    sums = {results[0], results[1], {results.begin() + 2, anchors}, {anchors, results.end()}};
  }

 private:
  struct Inputs {
    const double *weights, *anchors, *turns, *targets;
  };

  void add_part(const KernelModel& model, const Inputs& inputs, size_t first, size_t points, PointLoss loss) {
    const kernels::ModelBatch part{.dimension = model.dimension(),
                                   .blocks = index(model.blocks()),
                                   .block_size = index(model.features(0)),
                                   .rank = model.rank,
                                   .points = index(points),
                                   .tile = index(kTile),
                                   .scales = scales_.data(),
                                   .mirrors = mirrors_.data(),
                                   .anchors = inputs.anchors,
                                   .weights = inputs.weights,
                                   .turns = inputs.turns + first * model.scales.size(),
                                   .features = features_.data(),
                                   .roots = roots_.data(),
                                   .slopes = slopes_.data() + first,
                                   .pulls = pulls_.data()};
    double* gradient = results_.data() + 2;
    launch(device_, kernels::ModelFeatures{part.points * part.anchor_count(), part});
    launch(device_, kernels::ModelRoots{part.points * part.root_count(), part});
    launch(device_,
           kernels::ModelLosses{part.points, part, loss, inputs.targets + first, losses_.data() + first});
    launch(device_, kernels::WeightGradient{index(model.weights.size()), part, gradient});
    launch(device_, kernels::FeaturePulls{part.points * part.anchor_count(), part});
    launch(device_,
           kernels::AnchorGradient{index(model.anchors.size()), part, gradient + model.weights.size()});
  }

  Device& device_;
  size_t part_;  // points, in whole tiles
  Array<int> mirrors_;
  Array<double> scales_, losses_, slopes_, features_, pulls_, roots_;
  Array<double> results_;  // the loss, its slope, and the gradients in the weights and the anchors
  device::Summation sum_;
  Resident weights_, anchors_;
  std::map<const Batch*, std::pair<Resident, Resident>> batches_;  // a fit returns to its batches many times
};

class DeviceBatchLoss final : public BatchLoss {
 public:
  explicit DeviceBatchLoss(std::shared_ptr<Device> device) : device_(std::move(device)) {}

  void evaluate(const KernelModel& model, const Batch& batch, PointLoss loss, BatchSums& sums) override {
    if (!workspace_ || workspace_->capacity() < batch.targets.size()) {
      workspace_.reset();
      workspace_ = std::make_unique<Workspace>(*device_, model, batch.targets.size());
    }
    workspace_->evaluate(model, batch, loss, sums);
  }

 private:
  std::shared_ptr<Device> device_;
  std::unique_ptr<Workspace> workspace_;
};

// Both sides are within their error budget of the truth. No term's coefficient exceeds its weight.
void spot_check(const std::vector<std::complex<double>>& computed, const PairSum& sum,
                const Frequencies& frequencies, int cutoff, ThreadPool& pool, Monitor& monitor) {
  const size_t d = sum.dimension;
  const size_t stride = computed.size() / 32 + 1;
  Frequencies chosen;
  for (size_t row = 0; row < computed.size(); row += stride) {
    chosen.insert(chosen.end(), &frequencies[row * d], &frequencies[row * d] + d);
  }
  const auto expected = spectrum(sum, chosen, cutoff, pool, monitor);
  double mass = 0;
  for (const double weight : sum.weights) mass += std::abs(weight);
  const double relative =
      static_cast<double>(d) * kAxisError + gamma(2.0 * static_cast<double>(sum.weights.size()));
  for (size_t i = 0; expected && i < expected->size() && std::isfinite(mass); ++i) {
    if (!(std::abs((*expected)[i] - computed[i * stride]) <= 3 * relative * mass + kUnderflow)) {
      throw InputError("the device computed other coefficients than the CPU; use the CPU instead");
    }
  }
}

}  // namespace

std::unique_ptr<BatchLoss> device_batch_loss(std::shared_ptr<Device> device) {
  return std::make_unique<DeviceBatchLoss>(std::move(device));
}

std::optional<std::vector<std::complex<double>>> spectrum(Device* target, const PairSum& sum,
                                                          const Frequencies& frequencies, int cutoff,
                                                          ThreadPool& pool, Monitor& monitor) {
  if (target == nullptr) return spectrum(sum, frequencies, cutoff, pool, monitor);
  Device& device = *target;
  const size_t d = sum.dimension;
  const size_t count = frequencies.size() / d;
  const size_t terms = sum.weights.size();
  const size_t row = 2 * d * (cutoff + 1);
  // A part also has a bounded number of products, so that the monitor is asked often.
  const size_t part = std::max<size_t>(1, std::min({terms, kPart / row, 64 * kPart / (count * d + 1)}));
  const Array<double> weights(device, sum.weights), scales(device, sum.scales);
  const Array<double> first(device, sum.first), second(device, sum.second);
  const Array<std::int8_t> mirrors(device, sum.mirrors);
  const Array<std::int16_t> rows(device, frequencies);
  const Array<double> table(device, part * row), sums(device, 2 * count);
  for (size_t start = 0; start < terms && !monitor.stopped(); start += part) {
    const size_t size = std::min(part, terms - start);
    const size_t at = start * d;
    launch(device, kernels::PairSpectra{index(size * d), cutoff, scales.data() + at, mirrors.data() + at,
                                        first.data() + at, second.data() + at, table.data()});
    launch(device, kernels::Coefficients{index(count), index(size), index(d), cutoff + 1, rows.data(),
                                         weights.data() + start, table.data(), sums.data()});
    sums.download(std::min<size_t>(count, 1));  // waits, so that the queue does not run ahead of the monitor
  }
  const Vector parts = sums.download(2 * count);
  if (monitor.stopped()) return std::nullopt;
  std::vector<std::complex<double>> coefficients(count);
  for (size_t i = 0; i < count; ++i) coefficients[i] = {parts[2 * i], parts[2 * i + 1]};
  spot_check(coefficients, sum, frequencies, cutoff, pool, monitor);
  if (monitor.stopped()) return std::nullopt;
  return coefficients;
}

FrequencyCounts draw_counts(Device* target, const FrequencyLaw& law, std::int64_t draws, Random random,
                            size_t most, Monitor& monitor) {
  if (target == nullptr) return draw_counts(law, draws, random, most, monitor);
  Device& device = *target;
  FrequencyCounts counts(law.dimension);
  const size_t words = counts.words();
  const auto part = static_cast<size_t>(std::clamp<Index>(draws, 1, index(kPart / 8 / (words + 1))));
  const Array<Word> thresholds(device, law.thresholds);
  const Array<Word> keys(device, part * words), records(device, part * (words + 1));
  Array<unsigned> owners(device, std::bit_ceil(2 * part)), tallies(device, owners.size()), size(device, 1);
  const kernels::CountTable table{index(owners.size()), static_cast<int>(words), keys.data(), owners.data(),
                                  tallies.data()};
  for (Index done = 0; done < draws && counts.size() <= most && !monitor.stopped(); done += index(part)) {
    const Index count = std::min<Index>(index(part), draws - done);
    const Word state = random.state() + static_cast<Word>(done) * law.dimension * splitmix::kStep;
    launch(device, kernels::DrawFrequencies{count, table, state, thresholds.data(), law.cutoff + 1,
                                            static_cast<int>(law.dimension), law.periodic});
    launch(device, kernels::CountFrequencies{count, table});
    launch(device, kernels::ListFrequencies{table.slots, table, size.data(), records.data()});
    const std::vector<Word> listed = records.download(size.download(1)[0] * (words + 1));
    std::vector<const Word*> by_arrival;
    for (size_t at = 0; at < listed.size(); at += words + 1) by_arrival.push_back(&listed[at]);
    std::ranges::sort(by_arrival, {}, [](const Word* record) { return *record; });
    for (const Word* record : by_arrival) counts.add(record + 1, *record & 0xffffffffU);
    for (Array<unsigned>* array : {&owners, &tallies, &size}) array->clear();
  }
  return counts;
}

}  // namespace infimum::kernel
