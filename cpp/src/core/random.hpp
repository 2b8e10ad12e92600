#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#include "device/splitmix.hpp"

namespace infimum {

// SplitMix64 (Steele, Lea and Flood, 2014). Unlike the standard distributions, it gives the same numbers
// with every compiler. Streams of one seed start at unrelated places of the generator's cycle.
class Random {
 public:
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(mix(mix(seed) + stream)) {}

  std::uint64_t bits() { return mix(state_ += splitmix::kStep); }
  // In [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }
  double uniform(double lower, double upper) { return lower + (upper - lower) * uniform(); }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  std::uint64_t state() const { return state_; }

  static std::uint64_t mix(std::uint64_t z) { return splitmix::scramble(z); }

 private:
  std::uint64_t state_;
};

}  // namespace infimum
