// From a problem's graph to its columns, in exact arithmetic.
#pragma once

#include "lifted/program.hpp"
#include "problem/graph.hpp"

namespace infimum::lifted {

// All columns of the result are essential.
Program lift(const ProblemGraph& problem);

}  // namespace infimum::lifted
