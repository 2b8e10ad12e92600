// The search for problems that are more than a function on a finite box.
#pragma once

#include "infimum/minimize.hpp"
#include "problem/graph.hpp"
#include "solve/advisor.hpp"

namespace infimum {

// For constraints, integers, infinite bounds, and points where the objective is undefined.
Result minimize_constrained(const ProblemGraph& problem, const Settings& settings,
                            const Advisor& advisor = {});

}  // namespace infimum
