// The Device of C++ programs: the kernels compiled by nvcc, started through the CUDA runtime.
#include <cuda.h>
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

// A function of the driver, found through the runtime so that a program starts without the driver's library.
template <class Function>
Function* driver_function(const char* name) {
  void* function = nullptr;
#if CUDART_VERSION >= 12050
  check(cudaGetDriverEntryPointByVersion(name, &function, 12000, cudaEnableDefault, nullptr), name);
#else
  check(cudaGetDriverEntryPoint(name, &function, cudaEnableDefault), name);
#endif
  if (function == nullptr) throw std::runtime_error(std::string(name) + " is missing from the CUDA driver");
  return reinterpret_cast<Function*>(function);
}

void check(CUresult status, const char* call) {
  if (status != CUDA_SUCCESS)
    throw std::runtime_error(std::string(call) + ": error " + std::to_string(status));
}

// A device's primary context, which the runtime shares. It is kept until the process ends.
struct Context {
  explicit Context(int ordinal) {
    CUdevice device = 0;
    check(driver_function<decltype(cuDeviceGet)>("cuDeviceGet")(&device, ordinal), "cuDeviceGet");
    check(driver_function<decltype(cuDevicePrimaryCtxRetain)>("cuDevicePrimaryCtxRetain")(&handle, device),
          "cuDevicePrimaryCtxRetain");
  }

  CUcontext handle = nullptr;
  decltype(cuCtxPushCurrent)* push = driver_function<decltype(cuCtxPushCurrent)>("cuCtxPushCurrent");
  decltype(cuCtxPopCurrent)* pop = driver_function<decltype(cuCtxPopCurrent)>("cuCtxPopCurrent");
};

// The runtime works in the thread's current context. This selects ours, then gives the caller's back, or
// none. Going back with cudaSetDevice would create a context on the default device, which nobody asked for.
class Selection {
 public:
  explicit Selection(const Context& context) : context_(context) {
    check(context.push(context.handle), "cuCtxPushCurrent");
  }
  ~Selection() {
    CUcontext ours = nullptr;
    context_.pop(&ours);
  }

 private:
  const Context& context_;
};

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

class RuntimeDevice final : public Device {
 public:
  explicit RuntimeDevice(int ordinal) : context_(ordinal) {}

  Address allocate(std::size_t bytes) override {
    const Selection selection(context_);
    void* memory = nullptr;
    check(cudaMalloc(&memory, bytes), "cudaMalloc");
    return reinterpret_cast<Address>(memory);
  }

  void release(Address memory) noexcept override {
    try {
      const Selection selection(context_);
      cudaFree(pointer(memory));
    } catch (const std::runtime_error&) {  // The context is gone, and its memory with it.
    }
  }

  void clear(Address memory, std::size_t bytes) override {
    const Selection selection(context_);
    check(cudaMemset(pointer(memory), 0, bytes), "cudaMemset");
  }

  void upload(Address target, const void* source, std::size_t bytes) override {
    const Selection selection(context_);
    check(cudaMemcpy(pointer(target), source, bytes, cudaMemcpyHostToDevice), "cudaMemcpy");
  }

  void download(void* target, Address source, std::size_t bytes) override {
    const Selection selection(context_);
    check(cudaMemcpy(target, pointer(source), bytes, cudaMemcpyDeviceToHost), "cudaMemcpy");
  }

  void launch(const char* kernel, unsigned blocks, unsigned threads_per_block,
              const void* argument) override {
    const Selection selection(context_);
    void* arguments[] = {const_cast<void*>(argument)};
    check(cudaLaunchKernel(entry_point(kernel), dim3(blocks), dim3(threads_per_block), arguments, 0, nullptr),
          kernel);
  }

 private:
  static void* pointer(Address address) { return reinterpret_cast<void*>(address); }

  Context context_;
};

}  // namespace

std::shared_ptr<Device> cuda_device(int ordinal) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  int driver = 0;
  if (status == cudaErrorInsufficientDriver && cudaDriverGetVersion(&driver) == cudaSuccess && driver > 0) {
    throw InputError("the NVIDIA driver is for CUDA " + version_text(driver) +
                     ", and this build is for CUDA " + version_text(CUDART_VERSION) + ": update the driver");
  }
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
