#include "infimum/minimize.hpp"

#include "bound/dense/bounder.hpp"
#include "search/search.hpp"
#include "solve/graph_search.hpp"

namespace infimum {

Result minimize(const Function& function, const Box& box, const Settings& settings) {
  if (const auto* series = dynamic_cast<const Series*>(&function)) {
    return search(function, box, settings, dense_bounders(*series, box, settings));
  }
  if (const auto* formula = dynamic_cast<const Formula*>(&function)) {
    return minimize_formula(*formula, box, settings);
  }
  throw InputError("only a Series or a Formula can be bounded");
}

}  // namespace infimum
