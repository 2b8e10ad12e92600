// Splitting for sums of squared residuals.
#pragma once

#include "expression/domain.hpp"
#include "fit/model.hpp"
#include "infimum/problem.hpp"
#include "solve/stage.hpp"

namespace infimum {

class LeastSquares;

// Brackets the minimum over the points of the box where the model is defined.
Result search_fit(const fitting::Model& model, const Box& box, const Settings& settings, Stage& stage);

// As doubt_domain, with the better points that the model's own descents find.
Result doubt_fit(const Problem& problem, const fitting::Model& model, const graph::DomainReport& domain,
                 Settings settings, Stage& stage);

// A power whose exponent comes from the data allows any base in the rows where that is a whole number. The
// model knows only real powers. This tells whether the difference may matter on the box.
bool has_whole_powers(const LeastSquares& table, const Box& box, Undefined undefined);

// The whole route of an objective that is a table, on a finite box.
Result route_table(const Problem& problem, const LeastSquares& table, const Settings& settings, Stage& stage);

// For a table whose bounds are not all finite: adds the best points of some finite boxes to the starts, and
// takes the time from the limit. Any other problem's settings stay as they are.
Settings with_fit_starts(const Problem& problem, Settings settings);

}  // namespace infimum
