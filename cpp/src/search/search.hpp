// Parallel branch and bound over boxes, for any Bounder.
#pragma once

#include "infimum/minimize.hpp"
#include "search/sweep.hpp"

namespace infimum {

// Validates the input, finds a first upper bound by local descent, and refines the box until the gap closes
// or a limit is reached. The factory is called once per thread and phase, from any thread. `bounder` is
// the name by which a checker knows its bounds.
Result search(const Function& function, const Box& box, const Settings& settings,
              const BounderFactory& factory, const char* bounder, Pacer* pacer = nullptr);

}  // namespace infimum
