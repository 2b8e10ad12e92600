// The entry points, for nvcc and for NVRTC.
#include "kernels.cuh"

#define INFIMUM_ENTRY_POINT(name, Kernel)                                                 \
  extern "C" __global__ void infimum_##name(const infimum::kernels::Kernel kernel) {      \
    infimum::kernels::run_thread(kernel, gridDim.x, blockDim.x, blockIdx.x, threadIdx.x); \
  }
INFIMUM_DEVICE_KERNELS(INFIMUM_ENTRY_POINT)
