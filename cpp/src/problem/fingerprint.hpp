// The hash that ties a certificate to the mathematical content of its problem. It is part of the file format.
#pragma once

#include <string>

#include "infimum/problem.hpp"

namespace infimum {

// That of the problem as a saved file of it reads back.
std::string fingerprint(const Problem& problem);

}  // namespace infimum
