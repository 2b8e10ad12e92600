// Exact operations on a Series, a Formula or a LeastSquares. Each throws InputError for any other function.
#pragma once

#include <memory>

#include "expression/exact.hpp"
#include "infimum/series.hpp"

namespace infimum {

// Whether the coefficients are the whole truth: there are no corrections and no radii.
bool is_exact(const Series& series);

// Exactly the same function. Throws InputError for a series that is not exact.
std::shared_ptr<const graph::ExactGraph> as_graph(const Function& function);

// The function, if a problem file can hold it by its coefficients. Else null: it is saved as a formula.
const Series* saved_as_series(const Function& function);

// -f, of the same kind as f; a Formula for a LeastSquares.
std::shared_ptr<const Function> negated(const Function& function);

}  // namespace infimum
