// Splitting on coefficient tensors.
#pragma once

#include "solve/stage.hpp"

namespace infimum {

Result search_series(const Series& series, const Box& box, const Settings& settings, Stage& stage);

// Searches a series that stands for the formula, and carries the bracket and the point over. Gives nothing if
// the tensor overflows or is too large, which the graph need not.
std::optional<Result> search_form(const Formula& formula, const SeriesForm& form, const Box& box,
                                  const Settings& settings, Stage& stage);

}  // namespace infimum
