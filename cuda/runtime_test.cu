// runtime.cu against a stand-in for two GPUs. check.sh has the linker send each call of cudaX to
// __wrap_cudaX.
#include <cuda.h>
#include <cuda_runtime.h>

#include <cstdio>
#include <set>
#include <string>
#include <vector>

#include "infimum/device.hpp"
#include "infimum/types.hpp"

namespace {

int driver_version = CUDART_VERSION;
int devices[] = {0, 1};  // A context is the address of its device's entry.
std::set<int> with_context;
std::vector<int*> stack;

// Without a current context the runtime creates one on device 0.
cudaError_t use_current() {
  with_context.insert(stack.empty() ? 0 : *stack.back());
  return cudaSuccess;
}

CUresult get(CUdevice* device, int ordinal) {
  *device = ordinal;
  return CUDA_SUCCESS;
}
CUresult retain(CUcontext* context, CUdevice device) {
  with_context.insert(device);
  *context = reinterpret_cast<CUcontext>(&devices[device]);
  return CUDA_SUCCESS;
}
CUresult push(CUcontext context) {
  stack.push_back(reinterpret_cast<int*>(context));
  return CUDA_SUCCESS;
}
CUresult pop(CUcontext*) {
  stack.pop_back();
  return CUDA_SUCCESS;
}

int expect(bool holds, const char* what) {
  std::printf("%s: %s\n", holds ? "ok" : "FAILED", what);
  return holds ? 0 : 1;
}

}  // namespace

extern "C" {
cudaError_t __wrap_cudaGetDeviceCount(int* count) {
  *count = 2;
  return driver_version < CUDART_VERSION ? cudaErrorInsufficientDriver : cudaSuccess;
}
cudaError_t __wrap_cudaDriverGetVersion(int* version) {
  *version = driver_version;
  return cudaSuccess;
}
cudaError_t __wrap_cudaGetDriverEntryPoint(const char* symbol, void** function) {
  const std::string name = symbol;
  if (name == "cuDeviceGet") *function = reinterpret_cast<void*>(&get);
  if (name == "cuDevicePrimaryCtxRetain") *function = reinterpret_cast<void*>(&retain);
  if (name == "cuCtxPushCurrent") *function = reinterpret_cast<void*>(&push);
  if (name == "cuCtxPopCurrent") *function = reinterpret_cast<void*>(&pop);
  return cudaSuccess;
}
cudaError_t __wrap_cudaGetDriverEntryPointByVersion(const char* symbol, void** function) {
  return __wrap_cudaGetDriverEntryPoint(symbol, function);
}
cudaError_t __wrap_cudaSetDevice(int device) {
  with_context.insert(device);
  return cudaSuccess;
}
cudaError_t __wrap_cudaMalloc(void**, std::size_t) { return use_current(); }
cudaError_t __wrap_cudaMemset(void*, int, std::size_t) { return use_current(); }
cudaError_t __wrap_cudaFree(void*) { return use_current(); }
}

int main() {
  const auto device = infimum::cuda_device(1);
  const auto memory = device->allocate(8);
  device->clear(memory, 8);
  device->release(memory);
  int failures = expect(with_context == std::set<int>{1}, "only the chosen device gets a context");
  failures += expect(stack.empty(), "the thread is left without a context, as it came");
  driver_version = 11040;
  std::string message;
  try {
    infimum::cuda_device();
  } catch (const infimum::InputError& error) {
    message = error.what();
  }
  return failures + expect(message.find("is for CUDA 11.4") != std::string::npos, "an old driver is named");
}
