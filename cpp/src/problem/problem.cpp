#include "infimum/problem.hpp"

#include "core/rounding.hpp"

namespace infimum {

AnyFunction::AnyFunction(std::shared_ptr<const Function> function) : function_(std::move(function)) {
  if (!function_) throw InputError("a function must not be null");
}

Constraint operator<=(const Expression& a, const Expression& b) { return {b - a}; }
Constraint operator>=(const Expression& a, const Expression& b) { return {a - b}; }
Constraint operator==(const Expression& a, const Expression& b) {
  return {a - b, Constraint::Relation::zero};
}

void Problem::validate() const {
  const int d = dimension();
  const auto require_fit = [&](const Function& function, const auto& title) {
    if (bounds.upper.size() == bounds.lower.size() &&
        (function.dimension() == d || function.dimension() == 0))
      return;
    throw InputError(title() + " has " + std::to_string(function.dimension()) +
                     " variables, but the box has " + std::to_string(d) + " lower and " +
                     std::to_string(bounds.upper.size()) + " upper bounds");
  };
  require_fit(*objective, [] { return std::string("the function"); });
  for (std::size_t k = 0; k < constraints.size(); ++k) {
    require_fit(*constraints[k].function, [&] { return "constraint " + std::to_string(k + 1); });
  }
  if (!variables.empty() && std::ssize(variables) != d) {
    throw InputError("there are " + std::to_string(d) + " variables, but " +
                     std::to_string(variables.size()) + " names");
  }
  for (int axis = 0; axis < d; ++axis) {
    const double lower = bounds.lower[axis];
    const double upper = bounds.upper[axis];
    if (lower <= upper && lower < kInfinity && upper > -kInfinity) continue;
    throw InputError("the bounds of variable " + std::to_string(axis + 1) +
                     (lower > upper ? " are reversed" : " are not finite"));
  }
  for (const int axis : integers) {
    if (axis >= 0 && axis < d) continue;
    throw InputError("integers holds " + std::to_string(axis) + ", but the " + std::to_string(d) +
                     " variables are counted from 0");
  }
}

}  // namespace infimum
