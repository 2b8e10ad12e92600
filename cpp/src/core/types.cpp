#include "infimum/types.hpp"

#include <array>
#include <cmath>
#include <string>

namespace infimum {

void Box::validate(int dimension) const {
  if (this->dimension() != dimension || upper.size() != lower.size()) {
    throw InputError("the function has " + std::to_string(dimension) + " variables, but the box has " +
                     std::to_string(lower.size()) + " lower and " + std::to_string(upper.size()) +
                     " upper bounds");
  }
  for (int axis = 0; axis < dimension; ++axis) {
    const bool finite = std::isfinite(lower[axis]) && std::isfinite(upper[axis]);
    if (finite && lower[axis] <= upper[axis]) continue;
    throw InputError("the bounds of variable " + std::to_string(axis + 1) +
                     (finite ? " are reversed" : " are not finite"));
  }
}

const char* to_string(Status status) {
  constexpr std::array kNames{"optimal",  "time_limit",  "memory_limit", "precision_limit",
                              "gap_open", "interrupted", "infeasible"};
  return kNames.at(static_cast<std::size_t>(status));
}

}  // namespace infimum
