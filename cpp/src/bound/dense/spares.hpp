// Arrays kept for reuse. Returning each to malloc is slow where it hands large blocks straight back to the
// system, as it does in Dask's workers.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

namespace infimum {

class Spares {
 public:
  struct Block {
    std::unique_ptr<double[]> numbers;  // NOLINT(modernize-avoid-c-arrays): left uninitialised for speed
    std::size_t capacity = 0;
    std::vector<double> companion;  // a short list that travels with the array
  };

  // Holds at most this many bytes, or four arrays of the size last given.
  explicit Spares(std::size_t bytes) : allowance_(bytes / sizeof(double)) {}

  // Room for at least `size` numbers, and at most twice as many.
  Block take(std::size_t size);
  // Of a block from take(), here or in another Spares.
  void give(Block block);

 private:
  static constexpr std::size_t kClassesPerOctave = 4;

  std::array<std::vector<Block>, 64 * kClassesPerOctave> classes_;
  std::size_t allowance_;
  std::size_t held_ = 0;
};

}  // namespace infimum
