#include <algorithm>
#include <cmath>
#include <string>

#include "infimum/minimize.hpp"

namespace infimum {

void Settings::validate(int dimension) const {
  constexpr int kMaxThreads = 1024;
  if (!(atol >= 0) || std::isinf(atol)) throw InputError("atol must be a finite number, at least 0");
  if (!(rtol >= 0) || std::isinf(rtol)) throw InputError("rtol must be a finite number, at least 0");
  if (!(time_limit >= 0)) throw InputError("time_limit must be at least 0 seconds");
  if (threads < 0 || threads > kMaxThreads) throw InputError("threads must be from 1 to 1024, or 0 for all");
  if (memory_limit == 0) throw InputError("memory_limit must be positive");
  if (std::isnan(cutoff)) throw InputError("cutoff must not be NaN");
  if (target && !std::isfinite(*target)) throw InputError("target must be finite");
  if (starts.size() % static_cast<std::size_t>(std::max(dimension, 1)) != 0) {
    throw InputError("each starting point needs " + std::to_string(dimension) + " coordinates");
  }
  if (!std::ranges::all_of(starts, [](double x) { return std::isfinite(x); })) {
    throw InputError("starting points must be finite");
  }
}

double Settings::tolerance(double upper_bound) const {
  return std::isfinite(upper_bound) ? std::max(atol, rtol * std::abs(upper_bound)) : atol;
}

}  // namespace infimum
