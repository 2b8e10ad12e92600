#include "kernel/on_device.hpp"

#include <algorithm>
#include <bit>

#include "device/launch.hpp"
#include "sampler.cuh"
#include "spectrum.cuh"

namespace infimum::kernel {
namespace {

using device::Array;
using device::index;
using device::kPart;
using device::launch;
using kernels::Index;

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
