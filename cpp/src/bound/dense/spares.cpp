#include "bound/dense/spares.hpp"

#include <algorithm>
#include <bit>

namespace infimum {
namespace {

// The capacities are 4, 5, 6 or 7 times a power of two.
std::size_t class_of(std::size_t size) {
  const std::size_t last = std::max<std::size_t>(size, 5) - 1;
  const std::size_t shift = std::bit_width(last) - 3;
  return 4 * shift + (last >> shift) - 3;
}

std::size_t capacity_of(std::size_t size_class) { return (4 + size_class % 4) << (size_class / 4); }

}  // namespace

Spares::Block Spares::take(std::size_t size) {
  const std::size_t least = class_of(size);
  for (std::size_t k = least; k < least + kClassesPerOctave - 1; ++k) {
    if (classes_[k].empty()) continue;
    Block block = std::move(classes_[k].back());
    classes_[k].pop_back();
    held_ -= block.capacity;
    return block;
  }
  const std::size_t capacity = capacity_of(least);
  return {
      std::make_unique_for_overwrite<double[]>(capacity), capacity, {}};  // NOLINT(modernize-avoid-c-arrays)
}

void Spares::give(Block block) {
  const std::size_t most = std::max(allowance_, 4 * block.capacity);
  for (held_ += block.capacity; held_ > most;) {
    std::vector<Block>& fullest =
        *std::ranges::max_element(classes_, {}, [](const std::vector<Block>& blocks) {
          return blocks.empty() ? 0 : blocks.size() * blocks[0].capacity;
        });
    held_ -= fullest.back().capacity;
    fullest.pop_back();
  }
  classes_[class_of(block.capacity)].push_back(std::move(block));
}

}  // namespace infimum
