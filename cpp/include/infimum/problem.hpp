// A whole problem:
//
//   const auto x = infimum::variables(2);
//   const infimum::Problem problem{.objective = exp(x[0]) + x[1] * x[1],
//                                  .bounds = {{-2, -2}, {2, 2}},
//                                  .constraints = {x[0] + x[1] >= 1}};
//   const infimum::Result result = infimum::solve(problem);
#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "infimum/formula.hpp"
#include "infimum/minimize.hpp"

namespace infimum {

// Holds an Expression, a Formula or a Series. Copies share it.
class AnyFunction {
 public:
  // NOLINTBEGIN(google-explicit-constructor)
  AnyFunction(const Expression& expression) : AnyFunction(Formula(expression)) {}
  template <std::derived_from<Function> Kind>
  AnyFunction(Kind function) : function_(std::make_shared<const Kind>(std::move(function))) {}
  // NOLINTEND(google-explicit-constructor)
  // Throws InputError for null.
  explicit AnyFunction(std::shared_ptr<const Function> function);

  const Function& operator*() const { return *function_; }
  const Function* operator->() const { return function_.get(); }

 private:
  std::shared_ptr<const Function> function_;
};

// function >= 0, or function == 0.
struct Constraint {
  enum class Relation : std::uint8_t { nonnegative, zero };

  AnyFunction function;
  Relation relation = Relation::nonnegative;
};

Constraint operator<=(const Expression& a, const Expression& b);
Constraint operator>=(const Expression& a, const Expression& b);
Constraint operator==(const Expression& a, const Expression& b);

// The functions are of the variables of `bounds`, in that order, or are constant.
struct Problem {
  AnyFunction objective;
  Box bounds;  // an end may be infinite
  std::vector<Constraint> constraints{};
  std::vector<int> integers{};  // the positions of the variables that must be whole
  Sense sense = Sense::minimize;
  std::vector<std::string> variables{};  // names for messages and files; by default x1, x2, ...

  int dimension() const { return bounds.dimension(); }
  // Throws InputError unless the fields fit together.
  void validate() const;
};

// Brackets the optimum that problem.sense asks for.
Result solve(const Problem& problem, const Settings& settings = {});
// These two ignore problem.sense.
Result minimize(const Problem& problem, const Settings& settings = {});
Result maximize(const Problem& problem, const Settings& settings = {});

}  // namespace infimum
