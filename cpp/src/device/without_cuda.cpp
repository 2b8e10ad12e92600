// With the option INFIMUM_CUDA, cuda/runtime.cu defines cuda_device instead.
#include "infimum/device.hpp"
#include "infimum/types.hpp"

#ifndef INFIMUM_CUDA
std::shared_ptr<infimum::Device> infimum::cuda_device(int /*ordinal*/) {
  throw InputError("this library was built without CUDA: configure it with -DINFIMUM_CUDA=ON");
}
#endif
