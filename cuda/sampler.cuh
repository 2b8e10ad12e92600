// Draws frequencies from the Bessel weights, and counts them in a hash table.
//
// A slot names the earliest draw with its key, so keys of any length need one atomic word and no lock, and
// the table's contents do not depend on the order of the threads.
#pragma once

#include "device/splitmix.hpp"
#include "kernel/arithmetic.hpp"
#include "thread.cuh"

namespace infimum::kernels {

using Word = unsigned long long;

// Each of these returns the old value. On the host the threads run one after another.
#ifdef __CUDA_ARCH__
__device__ inline unsigned claim_if_zero(unsigned* word, unsigned value) {
  return atomicCAS(word, 0U, value);
}
__device__ inline unsigned lower_to(unsigned* word, unsigned value) { return atomicMin(word, value); }
__device__ inline unsigned increment(unsigned* word) { return atomicAdd(word, 1U); }
#else
inline unsigned lower_to(unsigned* word, unsigned value) {
  const unsigned old = *word;
  if (value < old) *word = value;
  return old;
}
inline unsigned claim_if_zero(unsigned* word, unsigned value) {
  const unsigned old = *word;
  if (old == 0) *word = value;
  return old;
}
inline unsigned increment(unsigned* word) { return (*word)++; }
#endif

struct CountTable {
  Index slots;       // a power of two, above the number of draws
  int words;         // per key
  Word* keys;        // of all draws
  unsigned* owners;  // a draw's number plus one, or 0
  unsigned* counts;

  INFIMUM_SHARED Word* key(Index draw) const { return keys + draw * words; }
};

// An item is a draw, which takes one random number per axis.
struct DrawFrequencies {
  static constexpr const char* kName = "draw_frequencies";
  Index count;
  CountTable table;
  Word state;
  const Word* thresholds;
  int stride;
  int dimension;
  bool periodic;

  struct Bits {
    Word state;
    INFIMUM_SHARED Word operator()() { return splitmix::scramble(state += splitmix::kStep); }
  };

  INFIMUM_SHARED void operator()(Index draw) const {
    Bits next{state + static_cast<Word>(draw * dimension) * splitmix::kStep};
    kernel::draw_frequency(thresholds, stride, dimension, periodic, next, table.key(draw));
  }
};

// An item is a draw.
struct CountFrequencies {
  static constexpr const char* kName = "count_frequencies";
  Index count;
  CountTable table;

  INFIMUM_SHARED void operator()(Index draw) const {
    const Word* key = table.key(draw);
    const auto name = static_cast<unsigned>(draw + 1);
    Word slot = 0;
    for (int word = 0; word < table.words; ++word) slot = splitmix::scramble(slot + key[word]);
    for (;; ++slot) {
      slot &= static_cast<Word>(table.slots - 1);
      const unsigned owner = claim_if_zero(table.owners + slot, name);
      bool same = true;
      for (int word = 0; word < table.words && owner != 0; ++word) {
        same = same && table.key(owner - 1)[word] == key[word];
      }
      if (!same) continue;
      if (name < owner) lower_to(table.owners + slot, name);
      increment(table.counts + slot);
      return;
    }
  }
};

// An item is a slot. A full one appends a record: its owner and count in one word, then its key.
struct ListFrequencies {
  static constexpr const char* kName = "list_frequencies";
  Index count;
  CountTable table;
  unsigned* size;
  Word* records;

  INFIMUM_SHARED void operator()(Index slot) const {
    const unsigned owner = table.owners[slot];
    if (owner == 0) return;
    Word* record = records + static_cast<Index>(increment(size)) * (table.words + 1);
    record[0] = static_cast<Word>(owner) << 32U | table.counts[slot];
    for (int word = 0; word < table.words; ++word) record[word + 1] = table.key(owner - 1)[word];
  }
};

}  // namespace infimum::kernels
