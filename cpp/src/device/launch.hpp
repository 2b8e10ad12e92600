// Arrays on a device, and kernel launches.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <type_traits>
#include <vector>

#include "infimum/device.hpp"
#include "thread.cuh"

namespace infimum::device {

// Large jobs go in parts, whose largest array has about this many entries.
inline constexpr std::size_t kPart = 1ULL << 22U;

inline kernels::Index index(std::size_t size) { return static_cast<kernels::Index>(size); }

// Owns device memory, which starts as zeros or as a copy.
template <class T>
class Array {
 public:
  Array(Device& device, std::size_t size) : Array(device, size, Uninitialised{}) { clear(); }
  Array(Device& device, std::span<const T> values) : Array(device, values.size(), Uninitialised{}) {
    upload(values);
  }
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() { device_.release(address_); }

  std::size_t size() const { return size_; }
  // For a kernel's arguments; the host must not dereference it.
  T* data() const { return reinterpret_cast<T*>(address_); }  // NOLINT(performance-no-int-to-ptr)

  void clear() {
    if (size_ > 0) device_.clear(address_, size_ * sizeof(T));
  }
  // Overwrites the first entries.
  void upload(std::span<const T> values) {
    if (!values.empty()) device_.upload(address_, values.data(), values.size_bytes());
  }
  // Reads the first entries.
  void download(std::span<T> values) const {
    if (!values.empty()) device_.download(values.data(), address_, values.size_bytes());
  }
  std::vector<T> download(std::size_t count) const {
    std::vector<T> values(count);
    download(values);
    return values;
  }

 private:
  struct Uninitialised {};
  Array(Device& device, std::size_t size, Uninitialised)
      : device_(device), size_(size), address_(device.allocate(std::max<std::size_t>(size, 1) * sizeof(T))) {}

  Device& device_;
  std::size_t size_;
  Device::Address address_;
};

template <class Kernel>
void launch(Device& device, const Kernel& kernel) {
  static_assert(std::is_trivially_copyable_v<Kernel> && sizeof(Kernel) <= 4096, "CUDA's limits on arguments");
  constexpr kernels::Index kThreads = 128;
  constexpr kernels::Index kMostBlocks = 4096;
  if (kernel.count <= 0) return;
  const auto blocks = static_cast<unsigned>(std::min((kernel.count + kThreads - 1) / kThreads, kMostBlocks));
  device.launch(Kernel::kName, blocks, kThreads, &kernel);
}

// Sums on a device, in stages that each shorten the list 128-fold.
class Summation {
 public:
  Summation(Device& device, std::size_t most_terms)
      : device_(device), stages_(device, 2 * (most_terms / kRatio) + 8) {}

  // Both pointers are on the device.
  void operator()(const double* terms, kernels::Index size, double* result) {
    double* free = stages_.data();
    while (size > kRatio) {
      const kernels::Index count = (size + kRatio - 1) / kRatio;
      launch(device_, kernels::Fold{count, size, terms, free});
      terms = free;
      size = count;
      free += count;
    }
    launch(device_, kernels::Fold{1, size, terms, result});
  }

 private:
  static constexpr kernels::Index kRatio = 128;

  Device& device_;
  Array<double> stages_;
};

}  // namespace infimum::device
