#include "solve/graph_search.hpp"

#include "bound/graph/bounder.hpp"
#include "expression/logarithms.hpp"
#include "local/descent.hpp"
#include "problem/text.hpp"

namespace infimum {
namespace {

std::string describe(const Problem& problem, const std::vector<double>& x) {
  constexpr int kMaxCoordinates = 60;
  std::string text;
  for (int l = 0; l < std::min(problem.dimension(), kMaxCoordinates); ++l) {
    text += (l > 0 ? ", " : "") + variable_name(problem, l) + " = " + number_text(x[l] + 0.0);
  }
  return problem.dimension() > kMaxCoordinates ? text + ", ..." : text;
}

}  // namespace

graph::DomainReport inspect_domain(const Formula& formula, const Box& box, Stage& stage) {
  Monitor monitor(stage.remaining(), stage.callback());
  graph::DomainReport report = graph::inspect_domain(formula, box, monitor);
  stage.note(monitor.reason());
  return report;
}

Result doubt_domain(const Problem& problem, const Function& function, const graph::DomainReport& domain,
                    const Settings& settings, Stage& stage) {
  const std::string place = describe(problem, domain.x);
  if (domain.defined == graph::Defined::nowhere) {
    throw InputError("the objective is undefined" + (place.empty() ? "" : " at " + place) + ": " +
                     domain.cause + R"(. The option undefined="exclude" leaves such points out)");
  }
  Result result;
  result.status = stage.stop().value_or(Status::gap_open);
  result.message =
      "The objective may be undefined near " + (place.empty() ? "every point" : place) + " (" + domain.cause +
      "), so the bracket is infinite. If that point is on the edge of the box, move the bound in a "
      R"(little. The option undefined="exclude" leaves such points out.)";
  Monitor monitor(stage.remaining(), stage.callback());
  const Point best = multistart(function, problem.bounds, settings, 4, monitor).front();
  result.x = best.x;
  result.upper_bound = best.value;
  if (settings.all_minimizers) {
    result.minimizers = {{best.x, best.value, problem.bounds}};
    result.isolated = false;
  }
  return result;
}

Result search_graph(const Formula& formula, const Box& box, const Settings& settings, Stage& stage) {
  const std::optional<Formula> expanded = graph::expand_logarithms(formula);
  const Formula& stable = expanded ? *expanded : formula;
  return stage.search(stable, box, settings, make_formula_bounder(stable, box, settings.all_minimizers),
                      "formula");
}

std::uint64_t first_budget(const Formula& formula) {
  // This many operations times boxes take about as long as an expansion.
  constexpr int kFirstWork = 10'000;
  return kFirstWork / formula.exact()->size() + std::min(formula.dimension(), 60) + 4;
}

}  // namespace infimum
