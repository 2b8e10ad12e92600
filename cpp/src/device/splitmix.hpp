// The arithmetic of SplitMix64, shared with the device code. Output k of a state s is scramble(s + k step),
// so every thread can jump to its own place in one stream.
#pragma once

#include "device/portable.hpp"

namespace infimum::splitmix {

constexpr unsigned long long kStep = 0x9e3779b97f4a7c15U;

INFIMUM_SHARED unsigned long long scramble(unsigned long long z) {
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
  return z ^ (z >> 31U);
}

}  // namespace infimum::splitmix
