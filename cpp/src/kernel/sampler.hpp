// Draws frequencies from the kernel's weights p_w = prod_l exp(-2 s_l) I_|w_l|(2 s_l), and counts them.
#pragma once

#include <cstdint>
#include <span>

#include "core/monitor.hpp"
#include "core/random.hpp"
#include "kernel/grid.hpp"

namespace infimum::kernel {

// The type of the shared arithmetic, which has no <cstdint>.
using Word = unsigned long long;

// The law that is really drawn from: p cut off where it is negligible, in whole multiples of 2^-63.
// On the box a frequency is not signed, and its weight counts both signs.
struct FrequencyLaw {
  FrequencyLaw(bool on_torus, const Vector& scales);

  // Of a signed frequency on the torus. Its relative error is at most gamma(2 dimension).
  double probability(std::span<const std::int16_t> frequency) const;

  bool periodic;
  size_t dimension;
  int cutoff = 4;
  std::vector<Word> thresholds;  // axes x (cutoff + 1): cumulative, for |w_l|
  Vector probabilities;          // axes x (cutoff + 1), of one value of w_l
  double excess = 1;             // p_w <= excess * probability(w)
  double outside = 0;            // at least the weight past the cutoff
};

// A hash table that numbers distinct packed frequencies in the order they arrive, and counts them.
class FrequencyCounts {
 public:
  explicit FrequencyCounts(size_t dimension);

  // Returns the key's number.
  size_t add(const Word* key, std::uint64_t count = 1);

  size_t size() const { return counts_.size(); }
  size_t words() const { return words_; }
  const Word* key(size_t index) const { return &keys_[index * words_]; }
  std::uint64_t count(size_t index) const { return counts_[index]; }

 private:
  size_t find_slot(const Word* key) const;

  size_t words_;
  std::vector<Word> keys_;
  std::vector<std::uint64_t> counts_;
  std::vector<std::uint32_t> slots_;  // a key's number plus one, or 0
};

// Stops short if the monitor says so, or once it holds more than `most` distinct frequencies.
FrequencyCounts draw_counts(const FrequencyLaw& law, std::int64_t draws, Random random, size_t most,
                            Monitor& monitor);

}  // namespace infimum::kernel
