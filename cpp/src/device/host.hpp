// Runs the device kernels on the CPU, for tests.
#pragma once

#include <memory>

#include "infimum/device.hpp"

namespace infimum::device {

// Runs the threads of a launch one after another, last first. Fresh memory is filled with NaN, and a copy
// that leaves its allocation or a launch that CUDA would refuse throws.
std::shared_ptr<Device> host_device();

}  // namespace infimum::device
