// The sampled certificate. With X = |u_w| / p_w for a random frequency w, the sum of |u_w| is E X, and
// E X^2 is bounded by the squared norm of u in the kernel's space.
#pragma once

#include "kernel/attempt.hpp"

namespace infimum::kernel {

// The constant and the terms of f are summed exactly, and only the other frequencies are sampled. The number
// of draws and the inequality are fixed before the first draw, so one call spends `delta` once.
KernelBound sampled_bound(Attempt& attempt, const KernelModel& anchored);

}  // namespace infimum::kernel
