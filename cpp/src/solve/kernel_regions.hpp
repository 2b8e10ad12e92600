// Branch and bound with a kernel certificate on each region.
#pragma once

#include <span>

#include "infimum/kernel.hpp"

namespace infimum::kernel {

Result minimize_by_regions(const Series& series, const Box& box, const Settings& settings,
                           const KernelSettings& kernel);

// The certificate that a leaf of the result's tree keeps as its hint. Its lower_bound is not recorded.
KernelBound decode_hint(std::span<const double> hint, std::size_t dimension);

}  // namespace infimum::kernel
