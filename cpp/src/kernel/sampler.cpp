#include "kernel/sampler.hpp"

#include <algorithm>

#include "core/bessel.hpp"
#include "kernel/arithmetic.hpp"

namespace infimum::kernel {

FrequencyLaw::FrequencyLaw(bool on_torus, const Vector& scales)
    : periodic(on_torus), dimension(scales.size()) {
  // At the largest scale that a model may have this is 62, so an entry fits a signed byte.
  while (scaled_bessel_tail(2 * std::ranges::max(scales), cutoff) > 0x1p-60) ++cutoff;
  for (const double scale : scales) {
    const std::vector<Interval> weights = scaled_bessel(2 * scale, cutoff + 1);
    // Every |w_l| > 0 is rounded up, and 0 takes what is left.
    std::vector<Word> widths(cutoff + 1);
    widths[0] = Word{1} << 63U;
    for (int n = 1; n <= cutoff; ++n) {
      widths[n] = static_cast<Word>(weights[n].upper * 0x1p64) + 1;
      widths[0] -= widths[n];
    }
    Word total = 0;
    for (int n = 0; n <= cutoff; ++n) {
      thresholds.push_back(total += widths[n]);
      probabilities.push_back(static_cast<double>(widths[n]) * (periodic && n > 0 ? 0x1p-64 : 0x1p-63));
    }
    excess = mul_up(excess,
                    std::max(1.0, div_up(weights[0].upper, down(static_cast<double>(widths[0]) * 0x1p-63))));
    outside = add_up(outside, scaled_bessel_tail(2 * scale, cutoff));
  }
}

double FrequencyLaw::probability(std::span<const std::int16_t> frequency) const {
  double product = 1;
  for (size_t l = 0; l < dimension; ++l) product *= probabilities[l * (cutoff + 1) + std::abs(frequency[l])];
  return product;
}

FrequencyCounts::FrequencyCounts(size_t dimension)
    : words_(key_words(static_cast<int>(dimension))), slots_(1024) {}

size_t FrequencyCounts::find_slot(const Word* key) const {
  Word hash = 0;
  for (size_t word = 0; word < words_; ++word) hash = Random::mix(hash + key[word]);
  for (size_t slot = hash;; ++slot) {
    slot &= slots_.size() - 1;
    if (slots_[slot] == 0) return slot;
    const Word* held = this->key(slots_[slot] - 1);
    if (held[0] == key[0] && (words_ == 1 || std::equal(key + 1, key + words_, held + 1))) return slot;
  }
}

size_t FrequencyCounts::add(const Word* key, std::uint64_t count) {
  std::uint32_t& slot = slots_[find_slot(key)];
  if (slot != 0) {
    counts_[slot - 1] += count;
    return slot - 1;
  }
  keys_.insert(keys_.end(), key, key + words_);
  counts_.push_back(count);
  slot = static_cast<std::uint32_t>(size());
  if (2 * size() > slots_.size()) {
    slots_.assign(2 * slots_.size(), 0);
    for (size_t index = 0; index < size(); ++index)
      slots_[find_slot(this->key(index))] = static_cast<std::uint32_t>(index + 1);
  }
  return size() - 1;
}

FrequencyCounts draw_counts(const FrequencyLaw& law, std::int64_t draws, Random random, size_t most,
                            Monitor& monitor) {
  // Keys are drawn a group at a time, so that the table's cache misses overlap.
  constexpr std::int64_t kGroup = 256;
  FrequencyCounts counts(law.dimension);
  std::vector<Word> keys(kGroup * counts.words());
  auto next = [&random] { return random.bits(); };
  for (std::int64_t done = 0; done < draws && counts.size() <= most; done += kGroup) {
    if (done % (64 * kGroup) == 0 && monitor.stopped()) break;
    const size_t end = std::min(kGroup, draws - done) * counts.words();
    for (size_t at = 0; at < end; at += counts.words()) {
      draw_frequency(law.thresholds.data(), law.cutoff + 1, static_cast<int>(law.dimension), law.periodic,
                     next, &keys[at]);
    }
    for (size_t at = 0; at < end; at += counts.words()) counts.add(&keys[at]);
  }
  return counts;
}

}  // namespace infimum::kernel
