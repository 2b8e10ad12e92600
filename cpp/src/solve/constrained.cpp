#include "solve/constrained.hpp"

#include "bound/constrained/bounder.hpp"
#include "bound/constrained/certificate.hpp"
#include "lifted/identities.hpp"
#include "lifted/lift.hpp"
#include "search/bracket.hpp"
#include "search/sweep.hpp"

namespace infimum {
namespace {

// The identities depend on which ranges propagation can bound.
std::shared_ptr<const lifted::Program> prepare(const ProblemGraph& problem) {
  auto program = std::make_shared<lifted::Program>(lifted::lift(problem));
  Box box = program->start;
  {
    const constrained::Network network(*program);
    constrained::Ranges ranges(network);
    constrained::Derivation unused;
    ranges.attach(box, unused);
    ranges.start();
    ranges.propagate();
  }
  lifted::add_identities(*program, box);
  return program;
}

}  // namespace

Result minimize_constrained(const ProblemGraph& problem, const Settings& settings) {
  settings.validate(problem.bounds.dimension());
  Monitor monitor(settings.time_limit, settings.callback);
  const std::shared_ptr<const lifted::Program> program = prepare(problem);
  const constrained::Network network(*program);
  Incumbent incumbent(settings, monitor, {});
  constrained::BestPoints points(*program, settings, incumbent, monitor);
  const BounderFactory factory = constrained::bounders(network, points, settings);
  const auto tree = settings.record_proof ? std::make_shared<ProofTree>() : nullptr;
  const SweepResult bracket =
      sweep({program->start, settings, factory, incumbent, monitor, tree.get(), nullptr});

  Result result;
  result.regions = bracket.regions;
  result.lower_bound = bracket.lower_bound;
  const std::optional<Witness> witness = points.witness();
  const std::shared_ptr<const LocalPoint> lowest = points.lowest();
  if (witness &&
      (closes(settings, result.lower_bound, witness->upper) || witness->upper <= incumbent.upper())) {
    result.x = witness->x;
    result.upper_bound = witness->upper;
    result.violation = witness->violation;
  } else if (lowest) {
    result.x = lowest->x;
    result.upper_bound = lowest->value;
    result.violation = lowest->violation;
    result.upper_proved = false;
  }
  result.lower_bound = std::min(result.lower_bound, result.upper_bound);
  if (result.lower_bound == kInfinity) {
    result.status = Status::infeasible;
  } else if (closes(settings, result.lower_bound, result.upper_bound)) {
    result.status = Status::optimal;
  } else {
    result.status = bracket.finished ? Status::precision_limit : monitor.reason().value_or(Status::gap_open);
  }
  if (tree) {
    tree->lower_bound = std::min(tree->lower_bound, result.lower_bound);
    result.proof = make_proof(tree->lower_bound, [program, tree, witness] {
      return constrained::write_proof(*program, *tree, witness);
    });
  }
  result.seconds = monitor.seconds();
  return result;
}

}  // namespace infimum
