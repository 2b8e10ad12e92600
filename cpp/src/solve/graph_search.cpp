#include "solve/graph_search.hpp"

#include <array>
#include <cstdio>
#include <string>

#include "bound/graph/bounder.hpp"
#include "expression/domain.hpp"
#include "local/descent.hpp"
#include "search/search.hpp"

namespace infimum {
namespace {

std::string describe(const std::vector<double>& x) {
  std::string text;
  for (const double entry : x) {
    std::array<char, 32> digits{};
    static_cast<void>(std::snprintf(digits.data(), digits.size(), "%.17g", entry));
    text += (text.empty() ? "" : ", ") + std::string(digits.data());
  }
  return "(" + text + ")";
}

}  // namespace

Result minimize_formula(const Formula& formula, const Box& box, const Settings& settings) {
  box.validate(formula.dimension());
  settings.validate(formula.dimension());
  Monitor monitor(settings.time_limit, settings.callback);
  const graph::DomainReport domain = graph::inspect_domain(formula, box, monitor);
  if (domain.defined == graph::Defined::nowhere) {
    throw InputError("the formula is undefined at x = " + describe(domain.x) + ": " + domain.cause);
  }
  const double spent = monitor.seconds();
  Result result;
  if (domain.defined == graph::Defined::everywhere) {
    Settings rest = settings;
    rest.time_limit = std::max(settings.time_limit - spent, 0.0);
    result =
        search(formula, box, rest, make_formula_bounder(formula, box, settings.all_minimizers), "formula");
    result.seconds += spent;
    return result;
  }
  monitor.stopped();
  result.status = monitor.reason().value_or(Status::gap_open);
  const Point best = multistart(formula, box, settings, 4, monitor).front();
  result.x = best.x;
  result.upper_bound = best.value;
  if (settings.all_minimizers) {
    result.minimizers = {{best.x, best.value, box}};
    result.isolated = false;
  }
  result.seconds = monitor.seconds();
  return result;
}

}  // namespace infimum
