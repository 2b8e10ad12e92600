// Carries a fitted model over to a part of its box, as a place to start.
#pragma once

#include "infimum/kernel.hpp"

namespace infimum::kernel {

// Overwrites the weights of the spectral model `child`, on the box `inner`, with the least-squares copy of
// the roots of `parent`, on `outer`. Blocks and roots that the parent lacks stay as they are.
void restrict_roots(const KernelModel& parent, const Box& outer, const Box& inner, KernelModel& child);

// The same model with its anchors where they lie in `inner`. Those outside are reflected into it.
KernelModel restrict_anchors(KernelModel model, const Box& outer, const Box& inner);

}  // namespace infimum::kernel
