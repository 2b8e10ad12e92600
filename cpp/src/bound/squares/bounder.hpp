// Bounds for a sum of squared residuals. They hold at the points where it is defined.
#pragma once

#include "fit/model.hpp"
#include "infimum/minimize.hpp"
#include "search/bounder.hpp"

namespace infimum {

// The model and the box must outlive the search.
BounderFactory make_squares_bounder(const fitting::Model& model, const Box& box, const Settings& settings);

}  // namespace infimum
