// Accelerators. A device only proposes: every deterministic bound is computed on the CPU.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace infimum {

// Memory and kernel launches on one accelerator. Calls take effect in the order they are made, may
// come from any thread, and report failure by throwing.
class Device {
 public:
  using Address = std::uint64_t;

  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  virtual ~Device() = default;

  // Uninitialised device memory; `bytes` is positive.
  virtual Address allocate(std::size_t bytes) = 0;
  virtual void release(Address memory) noexcept = 0;
  virtual void clear(Address memory, std::size_t bytes) = 0;
  virtual void upload(Address target, const void* source, std::size_t bytes) = 0;
  // Waits for earlier launches.
  virtual void download(void* target, Address source, std::size_t bytes) = 0;
  // Starts the kernel of cuda/kernels.cu with this name. Each takes one struct, by value.
  virtual void launch(const char* kernel, unsigned blocks, unsigned threads_per_block,
                      const void* argument) = 0;
};

// The CUDA device with this number. Throws InputError if there is none, or if the library was built
// without the CMake option INFIMUM_CUDA.
std::shared_ptr<Device> cuda_device(int ordinal = 0);

}  // namespace infimum
