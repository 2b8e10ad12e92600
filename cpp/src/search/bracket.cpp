#include "search/bracket.hpp"

#include <algorithm>

#include "core/rounding.hpp"

namespace infimum {

bool closes(const Settings& settings, double lower, double upper) {
  if (settings.target && (lower >= *settings.target || upper < *settings.target)) return true;
  upper = std::min(upper, settings.cutoff);
  return add_up(upper, -lower) <= settings.tolerance(upper);
}

Result merge(Result earlier, Result later) {
  later.regions += earlier.regions;
  if (earlier.upper_bound < later.upper_bound) {
    later.upper_bound = earlier.upper_bound;
    later.x = std::move(earlier.x);
    later.upper_proved = earlier.upper_proved;
    later.violation = earlier.violation;
  }
  if (earlier.lower_bound > later.lower_bound) {
    later.lower_bound = earlier.lower_bound;
    later.confidence = earlier.confidence;
    later.proof = std::move(earlier.proof);
  }
  return later;
}

}  // namespace infimum
