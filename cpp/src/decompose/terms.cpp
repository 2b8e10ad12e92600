#include "decompose/terms.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace infimum::graph {
namespace {

// A node that is `factor` times the sum of `parts`. There are no parts if it is not such a node.
struct Multiple {
  Rational factor = 1;
  std::span<const int> parts{};
};

Multiple as_multiple(const ExactGraph& graph, int k) {
  const Operation operation = graph.operation(k);
  const std::span<const int> operands = graph.operands(k);
  if (operation == Operation::add) return {1, operands};
  if (operation == Operation::negate) return {-1, operands};
  if (operation != Operation::multiply && operation != Operation::divide) return {};
  // A multiple of anything but a sum stays as it is written.
  const bool product = operation == Operation::multiply;
  const Rational* left = graph.rational(operands[0]);
  const Rational* right = graph.rational(operands[1]);
  if (right != nullptr && right->sign() != 0 && graph.operation(operands[0]) == Operation::add) {
    return {product ? *right : right->inverse(), operands.first(1)};
  }
  if (product && left != nullptr && graph.operation(operands[1]) == Operation::add)
    return {*left, operands.last(1)};
  return {};
}

int rank_in(const std::vector<int>& ascending, int value) {
  return static_cast<int>(std::ranges::lower_bound(ascending, value) - ascending.begin());
}

std::vector<int> positions_below(const ExactGraph& graph, const std::vector<Term>& terms) {
  std::vector<int> roots(terms.size());
  std::ranges::transform(terms, roots.begin(), &Term::position);
  return graph::positions_below(graph, roots);
}

// Union-find over the axes.
class Components {
 public:
  explicit Components(int count) : parent_(count) { std::iota(parent_.begin(), parent_.end(), 0); }

  int find(int axis) {
    while (parent_[axis] != axis) axis = parent_[axis] = parent_[parent_[axis]];
    return axis;
  }
  void join(int a, int b) {
    const int root = find(b);
    parent_[find(a)] = root;
  }

 private:
  std::vector<int> parent_;
};

}  // namespace

WeightedSum weighted_terms(const ExactGraph& graph) {
  std::vector<Rational> weights(graph.size());
  std::vector<bool> reached(graph.size());
  weights.back() = 1;
  reached.back() = true;
  WeightedSum sum;
  for (int k = graph.root(); k >= 0; --k) {
    if (!reached[k]) continue;
    if (const Rational* value = graph.rational(k)) {
      sum.constant += weights[k] * *value;
      continue;
    }
    const auto [factor, parts] = as_multiple(graph, k);
    const Rational scaled = weights[k] * factor;
    if (parts.empty() || !is_short(scaled) || !std::isfinite(scaled.nearest())) {
      sum.terms.push_back({weights[k], k});
      continue;
    }
    for (const int a : parts) {
      weights[a] += scaled;
      reached[a] = true;
    }
  }
  std::ranges::reverse(sum.terms);
  return sum;
}

Part extract(const ExactGraph& graph, const WeightedSum& sum, std::vector<int> scope) {
  const std::vector<int> positions = positions_below(graph, sum.terms);
  for (const int k : positions) {
    if (graph.operation(k) == Operation::variable) scope.push_back(graph.integer(k));
  }
  std::ranges::sort(scope);
  scope.erase(std::ranges::unique(scope).begin(), scope.end());
  ExactGraph part(static_cast<int>(scope.size()));
  const auto moved = [&](int k) { return rank_in(positions, k); };
  for (const int k : positions) {
    if (graph.operation(k) == Operation::variable) {
      part.append(Operation::variable, {}, rank_in(scope, graph.integer(k)));
    } else {
      part.append_copy(graph, k, moved);
    }
  }
  std::vector<int> summands;
  for (const auto& [weight, position] : sum.terms) {
    if (weight == 1) {
      summands.push_back(moved(position));
    } else if (weight == -1) {
      summands.push_back(part.append(Operation::negate, {moved(position)}));
    } else {
      summands.push_back(part.append(Operation::multiply, {part.append(weight), moved(position)}));
    }
  }
  if (sum.constant.sign() != 0 || summands.empty()) summands.push_back(part.append(sum.constant));
  if (summands.size() > 1) part.append(Operation::add, summands);
  return {std::move(scope), std::move(part)};
}

std::optional<Groups> independent_groups(const ExactGraph& graph) {
  const WeightedSum sum = weighted_terms(graph);
  std::vector<bool> needed(graph.size());
  for (const Term& term : sum.terms) needed[term.position] = true;
  for (int k = graph.root(); k >= 0; --k) {
    for (const int a : graph.operands(k)) needed[a] = needed[a] || needed[k];
  }
  Components components(graph.dimension);
  std::vector<int> owner(graph.size(), -1);  // some axis that the node depends on
  std::vector<bool> used(graph.dimension);
  for (int k = 0; k < graph.size(); ++k) {
    if (graph.operation(k) == Operation::variable) used[owner[k] = graph.integer(k)] = true;
    for (const int a : graph.operands(k)) {
      if (owner[k] < 0) {
        owner[k] = owner[a];
      } else if (owner[a] >= 0 && needed[k]) {
        components.join(owner[a], owner[k]);
      }
    }
  }
  std::vector<WeightedSum> groups;
  std::vector<int> group_of(graph.dimension, -1);
  std::vector<Term> irrational;
  for (const Term& term : sum.terms) {
    if (owner[term.position] < 0) {
      irrational.push_back(term);
      continue;
    }
    int& group = group_of[components.find(owner[term.position])];
    if (group < 0) {
      group = static_cast<int>(groups.size());
      groups.emplace_back();
    }
    groups[group].terms.push_back(term);
  }
  // Irrational constants join the first group.
  if (groups.empty() && !irrational.empty()) groups.emplace_back();
  for (const Term& term : irrational) groups.front().terms.push_back(term);
  if (groups.size() == 1 && std::ranges::count(used, false) == 0) return std::nullopt;
  Groups result{sum.constant, {}};
  for (const WeightedSum& group : groups) {
    result.parts.push_back(extract(graph, group));
    // With the other groups' variables held still, a part differs from f by a constant.
    result.parts.back().graph.periodic = graph.periodic;
  }
  return result;
}

}  // namespace infimum::graph
