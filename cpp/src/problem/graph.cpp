#include "problem/graph.hpp"

#include "core/rounding.hpp"
#include "expression/normal_form.hpp"
#include "infimum/problem.hpp"
#include "problem/functions.hpp"

namespace infimum {
namespace {

using graph::Operation;

static_assert(ProblemGraph::kPiConstant == graph::ExactGraph::kPi);

// Adds the function's nodes to the shared ones, and returns the position of its root.
int share_nodes(const Function& function, graph::NormalForm& shared) {
  const auto own = as_graph(function);
  std::vector<int> moved(own->size());
  std::vector<int> operands;
  for (int k = 0; k < own->size(); ++k) {
    operands.clear();
    for (const int a : own->operands(k)) operands.push_back(moved[a]);
    if (const Rational* value = own->rational(k)) {
      moved[k] = shared.constant(*value);
    } else if (own->operation(k) == Operation::add) {
      moved[k] =
          graph::add_in_pairs(operands, [&](int a, int b) { return shared.node(Operation::add, {a, b}); });
    } else {
      moved[k] = shared.node(own->operation(k), operands, own->integer(k));
    }
  }
  return moved.back();
}

}  // namespace

ProblemGraph graph_of(const Problem& problem) {
  problem.validate();
  graph::NormalForm shared(problem.dimension());
  ProblemGraph result;
  result.objective = problem.sense == Sense::maximize ? share_nodes(*negated(*problem.objective), shared)
                                                      : share_nodes(*problem.objective, shared);
  for (const Constraint& constraint : problem.constraints) {
    const bool equation = constraint.relation == Constraint::Relation::zero;
    result.rows.push_back({share_nodes(*constraint.function, shared), 0, equation ? 0 : kInfinity});
  }
  result.nodes.reserve(shared.graph().size());
  for (int k = 0; k < shared.graph().size(); ++k)
    result.nodes.push_back(graph::rounded_node(shared.graph(), k));
  result.constants = shared.graph().constants();
  result.bounds = problem.bounds;
  result.integers.resize(problem.dimension());
  for (const int axis : problem.integers) result.integers[axis] = true;
  return result;
}

}  // namespace infimum
