#include "expression/exact.hpp"

#include <algorithm>
#include <bit>
#include <string>
#include <unordered_set>

#include "core/interval.hpp"

namespace infimum {

int detail::ExactGraph::append(Operation operation, std::span<const int> operands, int integer) {
  const std::size_t first = operands_.size();
  for (const int a : operands) operands_.push_back(a);
  return close(operation, first, integer);
}

int detail::ExactGraph::append(Rational constant) {
  constants_.push_back(std::move(constant));
  return close(Operation::constant, operands_.size(), static_cast<int>(constants_.size()) - 1);
}

int detail::ExactGraph::close(Operation operation, std::size_t first, int integer) {
  const int count = static_cast<int>(operands_.size() - first);
  const bool sound =
      (operation == Operation::add ? count >= 1 : count == graph::traits(operation).operands) &&
      std::ranges::all_of(std::span(operands_).subspan(first), [&](int a) { return a >= 0 && a < size(); }) &&
      (operation != Operation::variable || (integer >= 0 && integer < dimension));
  if (!sound) throw InputError("operation " + std::to_string(size()) + " of the formula is malformed");
  entries_.push_back({operation, integer, static_cast<int>(first), count});
  return root();
}

namespace graph {
namespace {

Node enclosed(const Rational& value) { return {.value = value.nearest(), .range = value.enclosure()}; }

// Whether the number is no binary64 number, but its two parts are.
bool is_inexact_ratio(const Rational* value) {
  return value != nullptr && value->bits() <= 53 &&
         !std::has_single_bit(static_cast<std::uint64_t>(value->denominator().small()));
}

}  // namespace

std::vector<int> positions_below(const ExactGraph& graph, std::span<const int> roots) {
  std::unordered_set<int> seen(roots.begin(), roots.end());
  std::vector<int> positions(seen.begin(), seen.end());
  for (std::size_t next = 0; next < positions.size(); ++next) {
    for (const int a : graph.operands(positions[next])) {
      if (seen.insert(a).second) positions.push_back(a);
    }
  }
  std::ranges::sort(positions);
  return positions;
}

ExactGraph negated(const ExactGraph& graph) {
  ExactGraph result(graph.dimension);
  const int root = graph.root();
  if (const Rational* value = graph.rational(root)) {
    result.append(-*value);
    return result;
  }
  const bool signed_root = graph.operation(root) == Operation::negate;
  const int last = signed_root ? graph.operands(root)[0] : root;
  for (int k = 0; k <= last; ++k) result.append_copy(graph, k, [](int a) { return a; });
  if (!signed_root) result.append(Operation::negate, {root});
  return result;
}

Node rounded_node(const ExactGraph& graph, int k) {
  Node node{graph.operation(k)};
  if (const Rational* value = graph.rational(k)) {
    node = enclosed(*value);
  } else if (node.operation == Operation::constant) {
    node = {.value = kPi.lower, .range = kPi};
  } else if (!is_leaf(node)) {
    node.left = graph.operands(k).front();
    node.right = graph.operands(k).back();
  }
  node.integer = graph.integer(k);
  return node;
}

std::vector<Node> to_tape(const ExactGraph& graph) {
  bool has_roots = false;
  for (int k = 0; k < graph.size(); ++k) {
    has_roots |= graph.operation(k) == Operation::sqrt || graph.operation(k) == Operation::power;
  }
  std::vector<Node> tape;
  tape.reserve(graph.size());
  const auto emit = [&](const Node& node) {
    tape.push_back(node);
    return static_cast<int>(tape.size()) - 1;
  };
  std::vector<int> moved(graph.size());
  std::vector<int> terms;
  for (int k = 0; k < graph.size(); ++k) {
    if (graph.operation(k) == Operation::add) {
      terms.clear();
      for (const int a : graph.operands(k)) terms.push_back(moved[a]);
      moved[k] = add_in_pairs(terms, [&](int a, int b) { return emit({Operation::add, a, b}); });
      continue;
    }
    Node node = rounded_node(graph, k);
    const bool product = node.operation == Operation::multiply;
    if (product && graph.rational(node.right) != nullptr) std::swap(node.left, node.right);
    if (product && has_roots && is_inexact_ratio(graph.rational(node.left))) {
      // As x / 10, the product 0.1 x is exact at x = 10, where sqrt(1 - 0.1 x) needs it.
      const Rational& ratio = *graph.rational(node.left);
      const int numerator = emit(enclosed({ratio.numerator().small(), 1}));
      const int scaled = emit({Operation::multiply, numerator, moved[node.right]});
      moved[k] = emit({Operation::divide, scaled, emit(enclosed({ratio.denominator().small(), 1}))});
      continue;
    }
    node.left = moved[node.left];
    node.right = moved[node.right];
    moved[k] = emit(node);
  }
  return tape;
}

}  // namespace graph
}  // namespace infimum
