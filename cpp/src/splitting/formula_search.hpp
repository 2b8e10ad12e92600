// Splitting on the expression graph.
#pragma once

#include "infimum/formula.hpp"
#include "infimum/minimize.hpp"
#include "splitting/bounder.hpp"

namespace infimum {

// Bounders for a formula that is known to be defined on the box. With `keep_ties`, no step loses a minimiser.
BounderFactory make_formula_bounder(const Formula& formula, const Box& box, bool keep_ties);

// Proves that the formula is defined on the box, and then searches it.
Result minimize_formula(const Formula& formula, const Box& box, const Settings& settings);

}  // namespace infimum
