#include "expression/linear_forms.hpp"

namespace infimum::graph {
namespace {

bool is_constant(const Node& node) { return node.operation == Operation::constant; }

}  // namespace

std::vector<WeightedNode> terms_of(Tape tape, int root) {
  std::vector<WeightedNode> terms, pending{{root, exactly(1)}};
  const auto pass = [&](int position, Interval weight) {
    pending.push_back({position, weight});
    std::ranges::push_heap(pending, {}, &WeightedNode::position);
  };
  while (!pending.empty()) {
    WeightedNode term{pending.front().position, {}};
    for (; !pending.empty() && pending.front().position == term.position; pending.pop_back()) {
      std::ranges::pop_heap(pending, {}, &WeightedNode::position);
      term.weight = term.weight + pending.back().weight;
    }
    const Node& node = tape[term.position];
    const Node &left = tape[node.left], &right = tape[node.right];
    if (node.operation == Operation::add) {
      pass(node.left, term.weight);
      pass(node.right, term.weight);
    } else if (node.operation == Operation::negate) {
      pass(node.left, -term.weight);
    } else if (node.operation == Operation::multiply && is_constant(left)) {
      pass(node.right, term.weight * left.range);
    } else if (node.operation == Operation::multiply && is_constant(right)) {
      pass(node.left, term.weight * right.range);
    } else if (node.operation == Operation::divide && is_constant(right)) {
      pass(node.left, term.weight / right.range);
    } else {
      terms.push_back(term);
    }
  }
  std::ranges::reverse(terms);
  return terms;
}

bool is_linear(Tape tape, const Node& node) {
  const auto constant = [&](int k) { return tape[k].operation == Operation::constant; };
  switch (node.operation) {
    case Operation::multiply:
      return constant(node.left) || constant(node.right);
    case Operation::divide:
      return constant(node.right);
    default:
      return is_affine(node);
  }
}

bool has_few_forms(Tape tape) {
  enum Kind : std::uint8_t { constant, form, counted_form, other };
  std::vector<Kind> kinds(tape.size(), other);
  int variables = 0, forms = 0;
  bool has_linear_part = false;
  for (std::size_t k = 0; k < tape.size(); ++k) {
    const Node& node = tape[k];
    const bool linear = is_linear(tape, node);
    if (is_leaf(node)) {
      kinds[k] = is_constant(node) ? constant : form;
      variables += is_constant(node) ? 0 : 1;
    } else if (linear && kinds[node.left] != other && kinds[node.right] != other) {
      kinds[k] = form;
    } else {
      for (const int operand : {node.left, node.right}) {
        if (kinds[operand] != form) continue;
        has_linear_part |= linear;
        if (linear) continue;
        kinds[operand] = counted_form;
        ++forms;
      }
    }
  }
  return forms > 0 && variables > 2 && 2 * (forms + (has_linear_part ? 1 : 0)) <= variables;
}

}  // namespace infimum::graph
