// One axis of four roots at a time. Every number is a bundle of four, one for each root, so short axes fill
// whole vectors. The nodes mirror each other in pairs and each feature is even or odd under that, which
// halves the products.
#pragma once

#include <cstddef>

#include "core/dispatch.hpp"

namespace infimum {

inline constexpr std::size_t kBundle = 4;

// `count` tensors of features x inner, or of nodes x inner, where `inner` counts single numbers.
struct Fibres {
  const double* matrix;  // nodes x features
  std::size_t nodes;
  std::size_t count;
  std::size_t inner;
};

// For one number of features. The last two are for the last axis, where inner = kBundle.
struct FibreOps {
  void (*expand)(Fibres fibres, const double* weights, double* values);
  void (*contract)(Fibres fibres, const double* values, double* weights);
  // Adds the four squares at each node to `sums`.
  void (*add_squares)(Fibres fibres, const double* weights, double* sums);
  // Expands, multiplies by the pull at each node, and contracts in place.
  void (*pull_back)(Fibres fibres, double* weights, const double* pulls);
};

struct FibreKernels {
  // Null if so many features do not fit in registers.
  const FibreOps* (*find)(bool periodic, std::size_t features);
  // From up to kBundle rows of `size` weights to bundles, filled up with zeros, and back.
  void (*pack)(const double* rows, std::size_t count, std::size_t size, double* bundles);
  void (*unpack)(const double* bundles, std::size_t count, std::size_t size, double* rows);
};

INFIMUM_KERNELS(FibreKernels, fibre_kernels)

}  // namespace infimum
