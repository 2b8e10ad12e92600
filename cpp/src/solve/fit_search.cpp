#include "solve/fit_search.hpp"

#include "bound/squares/bounder.hpp"
#include "infimum/least_squares.hpp"
#include "solve/graph_search.hpp"

namespace infimum {
namespace {

// The boxes of a search that is only for its points.
constexpr std::uint64_t kRegionsForPoints = 1000;

// Gives a box of the parameters one fixed axis for each entry of the row.
void place_row(const LeastSquares& table, std::size_t row, Box& box) {
  const auto first = table.table().begin() + static_cast<std::ptrdiff_t>(row * table.columns());
  for (std::vector<double>* ends : {&box.lower, &box.upper}) {
    ends->resize(table.dimension());
    ends->insert(ends->end(), first, first + table.columns());
  }
}

// Whether each row's residual is defined on the whole box.
graph::DomainReport inspect_rows(const LeastSquares& table, const Box& box, Stage& stage) {
  Monitor monitor(stage.remaining(), stage.callback());
  Box with_row = box;
  graph::DomainReport report;
  for (std::size_t row = 0; row < table.rows() && report.defined == graph::Defined::everywhere; ++row) {
    place_row(table, row, with_row);
    report = graph::inspect_domain(table.residual(), with_row, monitor);
    report.cause += " in row " + std::to_string(row + 1) + " of the data";
  }
  report.x.resize(table.dimension());
  stage.note(monitor.reason());
  return report;
}

}  // namespace

Result search_fit(const fitting::Model& model, const Box& box, const Settings& settings, Stage& stage) {
  Result result = stage.search(model, box, settings, make_squares_bounder(model, box, settings), "squares");
  if (settings.undefined == Undefined::exclude && result.upper_bound == kInfinity) {
    result.x.clear();
    if (result.lower_bound == kInfinity) result.status = Status::infeasible;
  }
  if (!result.proof) return result;
  result.proof = make_proof(result.proof->lower_bound, [tree = result.proof, linear = model.linear()] {
    record::Record fields = tree->write();
    fields.emplace_back("linear", record::Array(linear));
    return fields;
  });
  return result;
}

Result doubt_fit(const Problem& problem, const fitting::Model& model, const graph::DomainReport& domain,
                 Settings settings, Stage& stage) {
  if (domain.defined == graph::Defined::unknown) {
    Settings brief = settings;
    brief.max_regions = std::min(brief.max_regions, kRegionsForPoints);
    brief.all_minimizers = brief.record_proof = false;
    const auto without_bound = [](Progress progress) {
      progress.lower_bound = -kInfinity;
      return progress;
    };
    Stage inner(stage, {.outward = without_bound});
    settings.starts = search_fit(model, problem.bounds, brief, inner).x;
  }
  return doubt_domain(problem, model, domain, settings, stage);
}

bool has_whole_powers(const LeastSquares& table, const Box& box, Undefined undefined) {
  const graph::Tape tape = table.residual().nodes();
  std::vector<bool> varies;
  std::vector<graph::Node> powers;
  for (const graph::Node& node : tape) {
    const bool parameter = node.operation == graph::Operation::variable && node.integer < table.dimension();
    varies.push_back(graph::is_leaf(node) ? parameter : varies[node.left] || varies[node.right]);
    if (node.operation == graph::Operation::power && !varies[node.right]) powers.push_back(node);
  }
  Box with_row = box;
  graph::Intervals values;
  for (std::size_t row = 0; row < table.rows() && !powers.empty(); ++row) {
    place_row(table, row, with_row);
    graph::evaluate(tape, with_row.lower.data(), with_row.upper.data(), values);
    for (const graph::Node& node : powers) {
      const Interval base = values[node.left];
      const Interval exponent = values[node.right];
      // The model's bounds hold at the limit 0^0 = 1 too, but its points and its domain leave that out.
      const bool at_zero =
          base.lower == 0 && exponent.lower <= 0 && (undefined == Undefined::error || base.upper == 0);
      if (std::ceil(exponent.lower) <= exponent.upper && (base.lower < 0 || at_zero)) return true;
    }
  }
  return false;
}

Result route_table(const Problem& problem, const LeastSquares& table, const Settings& settings,
                   Stage& stage) {
  if (settings.undefined == Undefined::error) {
    const graph::DomainReport domain = inspect_rows(table, problem.bounds, stage);
    if (domain.defined != graph::Defined::everywhere)
      return doubt_fit(problem, table.model(), domain, settings, stage);
  }
  return search_fit(table.model(), problem.bounds, settings, stage);
}

Settings with_fit_starts(const Problem& problem, Settings settings) {
  const auto* table = dynamic_cast<const LeastSquares*>(&*problem.objective);
  if (table == nullptr || !problem.constraints.empty() || !problem.integers.empty()) return settings;
  Settings brief;
  brief.time_limit = std::min(settings.time_limit / 16, 0.25);
  brief.max_regions = kRegionsForPoints;
  brief.threads = settings.threads;
  brief.seed = settings.seed;
  brief.starts = settings.starts;
  brief.record_proof = false;
  brief.undefined = Undefined::exclude;
  const Advisor none;
  for (const double reach : {1e1, 1e3, 1e6}) {
    Box box = problem.bounds;
    for (int l = 0; l < box.dimension(); ++l) {
      const double origin = std::clamp(0.0, box.lower[l], box.upper[l]);
      if (box.lower[l] == -kInfinity) box.lower[l] = origin - reach;
      if (box.upper[l] == kInfinity) box.upper[l] = origin + reach;
    }
    Stage stage(brief, none);
    const std::vector<double> x = search_fit(table->model(), box, brief, stage).x;
    settings.starts.insert(settings.starts.end(), x.begin(), x.end());
    settings.time_limit = std::max(settings.time_limit - stage.seconds(), 0.0);
  }
  return settings;
}

}  // namespace infimum
