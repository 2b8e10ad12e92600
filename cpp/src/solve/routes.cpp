#include "solve/routes.hpp"

#include <algorithm>

#include "bound/dense/bounder.hpp"
#include "search/search.hpp"
#include "solve/constrained.hpp"
#include "solve/graph_search.hpp"

namespace infimum {
namespace {

bool is_plain_box(const Problem& problem) {
  const auto finite = [](double end) { return std::isfinite(end); };
  return problem.constraints.empty() && problem.integers.empty() &&
         std::ranges::all_of(problem.bounds.lower, finite) &&
         std::ranges::all_of(problem.bounds.upper, finite);
}

}  // namespace

Result route(const Problem& problem, const Settings& settings) {
  problem.validate();
  settings.validate(problem.dimension());
  if (!is_plain_box(problem) || settings.undefined == Undefined::exclude) {
    return minimize_constrained(graph_of(problem), settings);
  }
  const Box& box = problem.bounds;
  if (const auto* series = dynamic_cast<const Series*>(&*problem.objective)) {
    return search(*series, box, settings, dense_bounders(*series, box, settings), "dense");
  }
  if (const auto* formula = dynamic_cast<const Formula*>(&*problem.objective)) {
    return minimize_formula(*formula, box, settings);
  }
  throw InputError("only a Series or a Formula can be bounded");
}

}  // namespace infimum
