#include "expression/logarithms.hpp"

#include <map>

#include "expression/intervals.hpp"

namespace infimum::graph {
namespace {

// Copies a tape, and notes for each node how to write it as rest * exp(exponent) wherever it is not zero.
// A product is not zero only where none of its factors is. Nodes that no logarithm uses are dropped later.
class LogarithmExpander {
 public:
  explicit LogarithmExpander(Tape tape) {
    for (Node node : tape) {
      if (is_leaf(node)) {
        forms_.push_back(plain(append(node)));
        continue;
      }
      const Form a = forms_[node.left];
      const Form b = forms_[node.right];
      node.left = a.whole;
      node.right = b.whole;
      changed_ = changed_ || (node.operation == Operation::log && a.exponent != kNone);
      forms_.push_back(node.operation == Operation::log ? plain(logarithm(a)) : factorise(node, a, b));
    }
  }

  bool changed() const { return changed_; }
  std::vector<Node> result() const { return nodes_below(nodes_, forms_.back().whole); }

 private:
  static constexpr int kNone = -1;  // a rest of 1, or an exponent of 0

  struct Form {
    int whole;
    int rest;
    int exponent;
  };

  static Form plain(int position) { return {position, position, kNone}; }

  int append(const Node& node) {
    nodes_.push_back(node);
    return static_cast<int>(nodes_.size()) - 1;
  }
  int number(double value) { return append({.value = value, .range = exactly(value)}); }
  int or_one(int rest) { return rest == kNone ? number(1) : rest; }
  int unary(Operation operation, int a, int integer = 0) {
    return a == kNone ? kNone : append({operation, a, a, integer});
  }
  int join(Operation operation, int a, int b) {
    if (a == kNone) return b;
    return b == kNone ? a : append({operation, a, b});
  }

  int logarithm(const Form& a) {
    const auto [entry, fresh] = logarithms_.try_emplace(a.rest);
    if (fresh) entry->second = unary(Operation::log, a.rest);
    return join(Operation::add, entry->second, a.exponent);
  }

  Form factorise(const Node& node, const Form& a, const Form& b) {
    using enum Operation;
    const int whole = append(node);
    if (node.operation == exp) return {whole, kNone, a.whole};
    if (node.operation == power) return {whole, kNone, join(multiply, b.whole, logarithm(a))};
    if (a.exponent == kNone && b.exponent == kNone) return plain(whole);
    switch (node.operation) {
      case multiply:
        return {whole, join(multiply, a.rest, b.rest), join(add, a.exponent, b.exponent)};
      case divide:
        return {whole, b.rest == kNone ? a.rest : join(divide, or_one(a.rest), b.rest),
                join(add, a.exponent, unary(negate, b.exponent))};
      case negate:
        return {whole, unary(negate, or_one(a.rest)), a.exponent};
      case sqrt:
        return {whole, unary(sqrt, a.rest), join(multiply, number(0.5), a.exponent)};
      case integer_power:
        if (node.integer == 0) return plain(whole);
        return {whole, unary(integer_power, a.rest, node.integer),
                join(multiply, number(node.integer), a.exponent)};
      default:
        return plain(whole);
    }
  }

  std::vector<Node> nodes_;
  std::vector<Form> forms_;
  std::map<int, int> logarithms_;  // by operand
  bool changed_ = false;
};

}  // namespace

std::optional<Formula> expand_logarithms(const Formula& formula) {
  const Tape tape = formula.nodes();
  if (std::ranges::find(tape, Operation::log, &Node::operation) == tape.end()) return std::nullopt;
  const LogarithmExpander expander(tape);
  if (!expander.changed()) return std::nullopt;
  return Formula(formula.dimension(), expander.result());
}

bool has_convex_log_sums(const Formula& formula, const Box& box) {
  // Each kind is closed under sums and multiples. `softened` also has softplus, which logsumexp nests.
  enum Kind : std::uint8_t { constant, affine, softened, exponentials, other };
  const Tape tape = formula.nodes();
  std::vector<Kind> kinds(tape.size(), other);
  std::vector<int> sums;
  for (int k = 0; k < std::ssize(tape); ++k) {
    const Operation operation = tape[k].operation;
    const auto [low, high] = std::minmax(kinds[tape[k].left], kinds[tape[k].right]);
    const bool scales = (operation == Operation::multiply && low == constant) ||
                        (operation == Operation::divide && kinds[tape[k].right] == constant);
    if ((operation == Operation::softplus && high == softened) ||
        (operation == Operation::log && high == exponentials))
      sums.push_back(k);
    if (is_leaf(tape[k])) {
      kinds[k] = operation == Operation::constant ? constant : affine;
    } else if (scales || (is_affine(tape[k]) && (high != exponentials || low == constant || low == high))) {
      kinds[k] = high;
    } else if (operation == Operation::softplus && high <= softened) {
      kinds[k] = softened;
    } else if (operation == Operation::exp && high == affine) {
      kinds[k] = exponentials;
    }
  }
  if (sums.empty()) return false;
  std::vector<double> middle(box.lower.size());
  std::ranges::transform(box.lower, box.upper, middle.begin(),
                         [](double a, double b) { return midpoint(a, b); });
  Intervals values, adjoints, gradient(middle.size());
  Rates rates;
  evaluate(tape, middle.data(), middle.data(), values);
  find_rates(tape, values, rates);
  differentiate(tape, rates, adjoints, gradient);
  return std::ranges::none_of(sums, [&](int k) { return adjoints[k].upper < 0; });
}

}  // namespace infimum::graph
