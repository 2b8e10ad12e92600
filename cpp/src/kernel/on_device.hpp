// The work of the sampled certificate that a device takes over. A null device means the CPU.
#pragma once

#include "infimum/device.hpp"
#include "kernel/sampler.hpp"
#include "kernel/spectrum.hpp"

namespace infimum::kernel {

// The CPU recomputes a few of the coefficients, and a disagreement throws.
std::optional<std::vector<std::complex<double>>> spectrum(Device* device, const PairSum& sum,
                                                          const Frequencies& frequencies, int cutoff,
                                                          ThreadPool& pool, Monitor& monitor);

// The same draws as on the CPU, in the same order.
FrequencyCounts draw_counts(Device* device, const FrequencyLaw& law, std::int64_t draws, Random random,
                            size_t most, Monitor& monitor);

}  // namespace infimum::kernel
