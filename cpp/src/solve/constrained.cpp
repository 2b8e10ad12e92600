#include "solve/constrained.hpp"

#include "bound/constrained/bounder.hpp"
#include "bound/constrained/certificate.hpp"
#include "bound/constrained/landscape.hpp"
#include "bound/constrained/locator.hpp"
#include "core/thread_pool.hpp"
#include "lifted/identities.hpp"
#include "lifted/lift.hpp"
#include "search/bracket.hpp"

namespace infimum {
namespace {

using constrained::BestPoints;
using lifted::Program;

// What lifting takes, and then each thread, for one node of the problem's graph.
constexpr std::size_t kBytesPerNode = 500;
constexpr std::size_t kBytesPerNodeAndThread = 300;
// A region holds a range for every column and a basis, and is solved fastest right after its parent.
constexpr double kBreadth = 0.15;
// The bounder descends too, from the solutions of its relaxations.
constexpr double kLeastProspecting = 0.02;

Box propagated(const Program& program) {
  Box box = program.start;
  const constrained::Network network(program, box);
  constrained::Ranges ranges(network);
  constrained::Derivation unused;
  ranges.attach(box, unused);
  ranges.start();
  ranges.propagate();
  return box;
}

// Pauses for the advisor whenever the counted work has doubled.
SweepResult advised_sweep(const SweepInput& input, const Advisor& advisor,
                          const constrained::Network& network, BestPoints& points) {
  const auto times = [](std::uint64_t work, std::uint64_t n) { return std::min(work, kAllWork / n) * n; };
  Sweep whole(input);
  std::uint64_t until =
      advisor.interlude ? times(advisor.patience, thread_count(input.settings.threads)) : kAllWork;
  for (; !whole.run(until); until = times(std::max(until, whole.work()), 2)) {
    const Point best = input.incumbent.best().value_or(Point{});
    try {
      const std::vector<double> x = advisor.interlude(
          {std::min(whole.lower_bound(), best.value), best.value, input.monitor.seconds(), best.x});
      if (x.empty()) continue;
      constrained::Explorer(network, points, Random(input.settings.seed))
          .descend(x, network.program.start, input.monitor);
    } catch (const Interruption&) {
      input.monitor.stop(Status::interrupted);
    }
  }
  return whole.finish();
}

// The proved point, unless only one that could not be proved closes the gap.
void report_point(const BestPoints& points, const Settings& settings, Result& result) {
  const std::optional<Witness> witness = points.witness();
  const std::shared_ptr<const LocalPoint> lowest = points.lowest();
  if (witness && (!lowest || closes(settings, result.lower_bound, witness->upper) ||
                  !closes(settings, result.lower_bound, lowest->value))) {
    result.x = witness->x;
    result.upper_bound = witness->upper;
    result.violation = witness->violation;
  } else if (lowest) {
    result.x = lowest->x;
    result.upper_bound = lowest->value;
    result.violation = lowest->violation;
    result.upper_proved = false;
  }
}

// Encloses the minimisers by a second sweep, which needs a proved cutoff. Returns whether it came to its end.
bool locate(SweepInput input, const Program& program, Result& result) {
  if (result.x.empty() || !result.upper_proved ||
      input.incumbent.upper() < std::min(result.upper_bound, input.settings.cutoff)) {
    if (!result.x.empty()) result.minimizers = {{result.x, result.upper_bound, program.bounds}};
    result.isolated = result.lower_bound == kInfinity;
    return true;
  }
  constrained::MinimizerLocator locator(program, input.settings, input.incumbent);
  input.proof = nullptr;
  input.locator = &locator;
  const SweepResult located = sweep(input);
  result.regions += located.regions;
  result.isolated = locator.isolated();
  result.minimizers = locator.minimizers({result.x, result.upper_bound}, input.monitor);
  return located.finished || !result.isolated;
}

std::string remark(const Result& result) {
  if (result.status == Status::infeasible) return "";
  if (result.lower_bound == -kInfinity && result.status != Status::time_limit &&
      result.status != Status::interrupted) {
    return "No finite bound could be proved: the objective may be unbounded.";
  }
  if (result.lower_bound == -kInfinity) return "Stopped before a finite bound could be proved.";
  if (result.upper_bound == kInfinity) return "No feasible point was found, nor could one be ruled out.";
  return result.upper_proved ? ""
                             : "The point meets the constraints to within rounding, but no feasible point "
                               "was proved to lie beside it.";
}

Result search_lifted(const std::shared_ptr<Program>& program, const Settings& settings,
                     const Advisor& advisor, Monitor& monitor) {
  const Box ranges = propagated(*program);
  lifted::add_identities(*program, ranges);
  const constrained::Network network(*program, ranges);
  Incumbent incumbent(settings, monitor, {});
  BestPoints points(*program, settings, incumbent, monitor);
  const BounderFactory factory = constrained::bounders(network, points, settings);
  const auto tree = settings.record_proof ? std::make_shared<ProofTree>() : nullptr;
  SweepInput input{program->start, settings, factory, incumbent, monitor, tree.get(), nullptr, kBreadth};
  input.prospect = {[&] { return constrained::landscape_of(network, ranges, points, monitor); },
                    kLeastProspecting};
  const SweepResult bracket = advised_sweep(input, advisor, network, points);

  Result result;
  result.regions = bracket.regions;
  result.lower_bound = bracket.lower_bound;
  report_point(points, settings, result);
  const std::optional<Witness> witness = result.upper_proved ? points.witness() : std::nullopt;
  points.freeze();
  const bool located = !settings.all_minimizers || locate(input, *program, result);
  result.lower_bound = std::min(result.lower_bound, result.upper_bound);
  // Every region is closed at the cutoff that it was given, so infinity shows that none was used.
  if (result.lower_bound == kInfinity) {
    result.status = Status::infeasible;
  } else if (closes(settings, result.lower_bound, result.upper_bound) && located) {
    result.status = Status::optimal;
  } else if (bracket.finished && located && std::isfinite(result.upper_bound - result.lower_bound)) {
    result.status = Status::precision_limit;
  } else {
    result.status = monitor.reason().value_or(Status::gap_open);
  }
  if (tree) {
    tree->lower_bound = std::min(tree->lower_bound, result.lower_bound);
    result.proof = make_proof(tree->lower_bound, [program, tree, witness] {
      return constrained::write_proof(*program, *tree, witness);
    });
  }
  return result;
}

}  // namespace

Result minimize_constrained(const ProblemGraph& problem, const Settings& settings, const Advisor& advisor) {
  settings.validate(problem.bounds.dimension());
  Monitor monitor(settings.time_limit, settings.callback);
  const std::size_t bytes =
      problem.nodes.size() * (kBytesPerNode + kBytesPerNodeAndThread * thread_count(settings.threads));
  if (bytes > settings.memory_limit) monitor.stop(Status::memory_limit);
  std::optional<Program> program = monitor.reason() ? std::nullopt : lifted::lift(problem, monitor);
  Result result;
  result.status = monitor.reason().value_or(Status::gap_open);
  if (program)
    result = search_lifted(std::make_shared<Program>(std::move(*program)), settings, advisor, monitor);
  result.message = remark(result);
  result.seconds = monitor.seconds();
  return result;
}

}  // namespace infimum
