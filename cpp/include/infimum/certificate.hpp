// The two files that `infimum verify PROBLEM CERTIFICATE` takes. Each is written whole or not at all, and
// InputError tells why not.
#pragma once

#include <string>

#include "infimum/problem.hpp"

namespace infimum {

// Writes a problem file.
void save_problem(const Problem& problem, const std::string& path);

// Writes the certificate of a result that solve(), minimize() or maximize() gave for this problem.
void save_certificate(const Problem& problem, const Result& result, const std::string& path);

}  // namespace infimum
