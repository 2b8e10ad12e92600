// Columns that the problem does not need, and identities that tie them to its own, for tighter bounds.
#pragma once

#include "lifted/program.hpp"

namespace infimum::lifted {

// `ranges` holds what is known of the essential columns. It only guides the choice.
void add_identities(Program& program, const Box& ranges);

}  // namespace infimum::lifted
