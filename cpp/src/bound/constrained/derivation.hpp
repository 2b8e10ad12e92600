// The steps that narrow one box, as a certificate holds them: see docs/constrained-proofs.md.
#pragma once

#include <cstdint>
#include <vector>

namespace infimum::constrained {

// The values are part of the certificate format. A code from 0 up revises that column.
enum Code : std::int8_t { kSplit = -1, kLeaf = -2, kCombine = -3, kEnclose = -4, kSecondOrder = -5 };

struct Derivation {
  void clear() {
    codes.clear();
    numbers.clear();
  }
  void append(const Derivation& other) {
    codes.insert(codes.end(), other.codes.begin(), other.codes.end());
    numbers.insert(numbers.end(), other.numbers.begin(), other.numbers.end());
  }

  std::vector<std::int32_t> codes;
  std::vector<double> numbers;
};

}  // namespace infimum::constrained
