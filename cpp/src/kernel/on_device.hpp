// The work of anchored models that a device takes over. A null device means the CPU.
#pragma once

#include "infimum/device.hpp"
#include "kernel/batch_loss.hpp"
#include "kernel/sampler.hpp"
#include "kernel/spectrum.hpp"

namespace infimum::kernel {

// Its arrays stay on the device from one evaluation to the next, and each batch is sent only once.
std::unique_ptr<BatchLoss> device_batch_loss(std::shared_ptr<Device> device);

// The CPU recomputes a few of the coefficients, and a disagreement throws.
std::optional<std::vector<std::complex<double>>> spectrum(Device* device, const PairSum& sum,
                                                          const Frequencies& frequencies, int cutoff,
                                                          ThreadPool& pool, Monitor& monitor);

// The same draws as on the CPU, in the same order.
FrequencyCounts draw_counts(Device* device, const FrequencyLaw& law, std::int64_t draws, Random random,
                            size_t most, Monitor& monitor);

}  // namespace infimum::kernel
