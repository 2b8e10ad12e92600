// The Device of C++ programs: the kernels compiled by nvcc, started through the CUDA runtime.
#include <cuda_runtime.h>

#include <stdexcept>
#include <string>
#include <string_view>

#include "infimum/device.hpp"
#include "infimum/types.hpp"
#include "kernels.cu"

namespace infimum {
namespace {

void check(cudaError_t status, const char* call) {
  if (status != cudaSuccess) throw std::runtime_error(std::string(call) + ": " + cudaGetErrorString(status));
}

const void* entry_point(std::string_view kernel) {
#define INFIMUM_MATCH(name, Kernel) \
  if (kernel == #name) return reinterpret_cast<const void*>(&infimum_##name);
  INFIMUM_DEVICE_KERNELS(INFIMUM_MATCH)
  throw std::logic_error("there is no kernel called " + std::string(kernel));
}

// The runtime keeps one current device per thread. This selects ours, then gives the caller's back.
class Selection {
 public:
  explicit Selection(int ordinal) {
    check(cudaGetDevice(&previous_), "cudaGetDevice");
    check(cudaSetDevice(ordinal), "cudaSetDevice");
  }
  ~Selection() { cudaSetDevice(previous_); }

 private:
  int previous_ = 0;
};

class RuntimeDevice final : public Device {
 public:
  explicit RuntimeDevice(int ordinal) : ordinal_(ordinal) {}

  Address allocate(std::size_t bytes) override {
    const Selection selection(ordinal_);
    void* memory = nullptr;
    check(cudaMalloc(&memory, bytes), "cudaMalloc");
    return reinterpret_cast<Address>(memory);
  }

  // Under unified addressing the pointer identifies its device.
  void release(Address memory) noexcept override { cudaFree(pointer(memory)); }

  void clear(Address memory, std::size_t bytes) override {
    const Selection selection(ordinal_);
    check(cudaMemset(pointer(memory), 0, bytes), "cudaMemset");
  }

  void upload(Address target, const void* source, std::size_t bytes) override {
    const Selection selection(ordinal_);
    check(cudaMemcpy(pointer(target), source, bytes, cudaMemcpyHostToDevice), "cudaMemcpy");
  }

  void download(void* target, Address source, std::size_t bytes) override {
    const Selection selection(ordinal_);
    check(cudaMemcpy(target, pointer(source), bytes, cudaMemcpyDeviceToHost), "cudaMemcpy");
  }

  void launch(const char* kernel, unsigned blocks, unsigned threads_per_block,
              const void* argument) override {
    const Selection selection(ordinal_);
    void* arguments[] = {const_cast<void*>(argument)};
    check(cudaLaunchKernel(entry_point(kernel), dim3(blocks), dim3(threads_per_block), arguments, 0, nullptr),
          kernel);
  }

 private:
  static void* pointer(Address address) { return reinterpret_cast<void*>(address); }

  int ordinal_;
};

}  // namespace

std::shared_ptr<Device> cuda_device(int ordinal) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess) {
    throw InputError(std::string("no usable NVIDIA GPU or driver was found: ") + cudaGetErrorString(status));
  }
  if (ordinal < 0 || ordinal >= count) {
    throw InputError("there is no CUDA device " + std::to_string(ordinal) + ": this machine has " +
                     std::to_string(count));
  }
  return std::make_shared<RuntimeDevice>(ordinal);
}

}  // namespace infimum
