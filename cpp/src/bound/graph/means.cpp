#include "bound/graph/means.hpp"

namespace infimum::graph {
namespace {

constexpr double kMaxDegree = 1 + 0x1p-30;

bool is_constant(const Node& node) { return node.operation == Operation::constant; }

bool joins_factors(Tape tape, const Node& node) {
  return node.operation == Operation::multiply && !is_constant(tape[node.left]) &&
         !is_constant(tape[node.right]);
}

}  // namespace

bool Means::may_occur(Tape tape) {
  // Whether a node is a product or a power that has a root in it, and a product of variable factors.
  constexpr unsigned kRoot = 1, kProduct = 2;
  std::vector<std::uint8_t> has(tape.size());
  for (std::size_t k = 0; k < tape.size(); ++k) {
    const Node& node = tape[k];
    const Operation operation = node.operation;
    const bool root = operation == Operation::sqrt || operation == Operation::power;
    if (!root && operation != Operation::multiply && operation != Operation::divide &&
        operation != Operation::integer_power)
      continue;
    has[k] =
        (root ? kRoot : 0) | (joins_factors(tape, node) ? kProduct : 0) | has[node.left] | has[node.right];
    if (has[k] == (kRoot | kProduct)) return true;
  }
  return false;
}

Means::Means(Tape tape) : tape_(tape), uses_(tape.size()), degrees_(tape.size()) {
  for (const Node& node : tape) {
    if (!is_leaf(node)) ++uses_[node.left];
    if (is_binary(node)) ++uses_[node.right];
  }
}

// An operand that is used elsewhere too counts as one factor, whatever it is.
double Means::degree(const Node& node, const Intervals& values) const {
  if (is_leaf(node) || values[node.left].lower < 0 || values[node.right].lower < 0) return 0;
  const auto of = [&](int k) {
    return is_constant(tape_[k]) ? 0 : uses_[k] == 1 && degrees_[k] > 0 ? degrees_[k] : 1;
  };
  const bool by_constant = is_constant(tape_[node.right]) && values[node.right].lower > 0;
  switch (node.operation) {
    case Operation::multiply:
      return add_up(of(node.left), of(node.right));
    case Operation::divide:
      return by_constant ? of(node.left) : 0;
    case Operation::power:
      return by_constant ? mul_up(of(node.left), values[node.right].upper) : 0;
    case Operation::integer_power:
      return mul_up(of(node.left), std::max(node.integer, 0));
    case Operation::sqrt:
      return mul_up(of(node.left), 0.5);
    default:
      return 0;
  }
}

bool Means::find(const Intervals& values, const Intervals& at_centre, const Intervals& adjoints) {
  for (std::size_t k = 0; k < tape_.size(); ++k) degrees_[k] = degree(tape_[k], values);
  covered_.assign(tape_.size(), false);
  remainder_ = 0;
  bool found = false;
  for (std::size_t k = tape_.size(); k-- > 0;) {
    const Node& node = tape_[k];
    if (!covered_[k]) {
      if (degrees_[k] == 0 || degrees_[k] > kMaxDegree || adjoints[k].upper >= 0 || at_centre[k].lower <= 0)
        continue;
      covered_[k] = true;
      const Interval excess = exactly(2 * std::max(degrees_[k] - 1, 0.0));
      remainder_ = add_down(remainder_,
                            (adjoints[k] * excess * square(values[k] - at_centre[k]) / at_centre[k]).lower);
    }
    found |= joins_factors(tape_, node);
    for (const int operand : {node.left, node.right}) {
      if (uses_[operand] == 1 && degrees_[operand] > 0) covered_[operand] = true;
    }
  }
  return found;
}

}  // namespace infimum::graph
