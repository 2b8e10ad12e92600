// Refusals of what is too large, before it is built.
#pragma once

#include <string>

namespace infimum::density {

// Throws InputError unless 0 <= degree <= kMaxDensityDegree.
void require_degree(int degree);

// Throws InputError, saying that `what` needs these bytes, if they exceed the limit.
void require_memory(double bytes, double limit, const char* what);

// Three significant digits.
std::string rough_number(double value);

}  // namespace infimum::density
