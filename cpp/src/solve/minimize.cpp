// The entry points. A maximum becomes a minimum here.
#include "infimum/minimize.hpp"

#include "core/rounding.hpp"
#include "problem/functions.hpp"
#include "solve/routes.hpp"

namespace infimum {
namespace {

// Settings for minimising -f, whose callback still sees f.
Settings mirrored(Settings settings) {
  if (settings.target) settings.target = -*settings.target;
  if (std::isfinite(settings.cutoff)) settings.cutoff = -settings.cutoff;
  if (settings.callback) {
    settings.callback = [callback = std::move(settings.callback)](const Progress& progress) {
      return callback({0.0 - progress.upper_bound, 0.0 - progress.lower_bound, progress.seconds, progress.x});
    };
  }
  return settings;
}

Result mirrored(Result result) {
  result.lower_bound = 0.0 - std::exchange(result.upper_bound, 0.0 - result.lower_bound);
  std::swap(result.lower_proved, result.upper_proved);
  for (Minimizer& one : result.minimizers) one.value = 0.0 - one.value;
  result.sense = Sense::maximize;
  return result;
}

// The function outlives the problem, which need not own it.
Problem on_box(const Function& function, const Box& box) {
  if (function.dimension() != box.dimension()) box.validate(function.dimension());
  return {AnyFunction(std::shared_ptr<const Function>(std::shared_ptr<void>(), &function)), box};
}

}  // namespace

Result solve(const Problem& problem, const Settings& settings) {
  return problem.sense == Sense::maximize ? maximize(problem, settings) : minimize(problem, settings);
}

Result minimize(const Problem& problem, const Settings& settings) {
  if (problem.sense == Sense::minimize) return route(problem, settings);
  Problem copy = problem;
  copy.sense = Sense::minimize;
  return route(copy, settings);
}

Result maximize(const Problem& problem, const Settings& settings) {
  Problem opposite = problem;
  opposite.objective = AnyFunction(negated(*problem.objective));
  opposite.sense = Sense::minimize;
  return mirrored(route(opposite, mirrored(settings)));
}

Result minimize(const Function& function, const Box& box, const Settings& settings) {
  return minimize(on_box(function, box), settings);
}

Result maximize(const Function& function, const Box& box, const Settings& settings) {
  return maximize(on_box(function, box), settings);
}

}  // namespace infimum
