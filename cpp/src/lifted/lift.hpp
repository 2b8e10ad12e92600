// From a problem's graph to its columns, in exact arithmetic.
#pragma once

#include "core/monitor.hpp"
#include "lifted/program.hpp"
#include "problem/graph.hpp"

namespace infimum::lifted {

// All columns of the result are essential.
Program lift(const ProblemGraph& problem);
// Nothing if the monitor stops.
std::optional<Program> lift(const ProblemGraph& problem, Monitor& monitor);

}  // namespace infimum::lifted
