// The one test of whether a bracket is narrow enough, and the one way to join two.
#pragma once

#include "infimum/minimize.hpp"

namespace infimum {

// Whether the bracket ends the work: it decides the target, or its gap, rounded up, meets the tolerance.
bool closes(const Settings& settings, double lower, double upper);

// Of two results for one minimum: the higher lower bound with its proof, the lower upper bound with its
// point, and the rest from the later.
Result merge(Result earlier, Result later);

}  // namespace infimum
