// Minimises a sum of terms whose variables overlap like a chain or a tree.
#pragma once

#include "solve/stage.hpp"

namespace infimum {

// Each round drops cells of a finer grid. Splitting takes over as soon as it can finish what is left.
Result search_cells(const Formula& formula, const std::vector<int>& order, const Box& box,
                    const Settings& settings, Stage& stage);

}  // namespace infimum
