// A formula as it was written: its constants are exact, and a sum has any number of terms. Python's formulas
// have the same nodes in the same order, so a checker takes one apart just as the solver does.
#pragma once

#include <initializer_list>
#include <span>
#include <vector>

#include "core/rational.hpp"
#include "expression/operations.hpp"

namespace infimum {

// Operands come before their users, and the last node is the result.
class detail::ExactGraph {
 public:
  // The integer of the constant pi. That of any other constant is its position in constants().
  static constexpr int kPi = -1;

  explicit ExactGraph(int count, bool has_period = false) : dimension(count), periodic(has_period) {}

  // These return the new node's position. `integer` is an axis or an exponent. Throws InputError if the node
  // is malformed.
  int append(Operation operation, std::span<const int> operands, int integer = 0);
  int append(Operation operation, std::initializer_list<int> operands, int integer = 0) {
    return append(operation, std::span(operands.begin(), operands.size()), integer);
  }
  int append(Rational constant);
  int append_pi() { return append(Operation::constant, {}, kPi); }
  // Node k of `other`, on the operands moved(a).
  template <class Moved>
  int append_copy(const ExactGraph& other, int k, const Moved& moved) {
    if (const Rational* value = other.rational(k)) return append(*value);
    const std::size_t first = operands_.size();
    for (const int a : other.operands(k)) operands_.push_back(moved(a));
    return close(other.operation(k), first, other.integer(k));
  }

  int size() const { return static_cast<int>(entries_.size()); }
  int root() const { return size() - 1; }
  Operation operation(int k) const { return entries_[k].operation; }
  int integer(int k) const { return entries_[k].integer; }
  std::span<const int> operands(int k) const {
    return std::span(operands_).subspan(entries_[k].first, entries_[k].count);
  }
  // Null unless the node is a constant other than pi. Valid until the next node is added.
  const Rational* rational(int k) const {
    return operation(k) == Operation::constant && integer(k) != kPi ? &constants_[integer(k)] : nullptr;
  }
  const std::vector<Rational>& constants() const { return constants_; }
  bool operator==(const ExactGraph& other) const = default;

  int dimension;
  bool periodic;  // of period 1 in every variable

 private:
  struct Entry {
    Operation operation;
    int integer;
    int first;
    int count;
    bool operator==(const Entry& other) const = default;
  };

  int close(Operation operation, std::size_t first, int integer);

  std::vector<Entry> entries_;
  std::vector<int> operands_;
  std::vector<Rational> constants_;
};

namespace graph {

using detail::ExactGraph;

// Whether files can hold the number: its two parts have at most 4,000 bits.
inline bool is_short(const Rational& value) { return value.bits() <= 4000; }

// The positions that the roots depend on, themselves included, in ascending order.
std::vector<int> positions_below(const ExactGraph& graph, std::span<const int> roots);

ExactGraph negated(const ExactGraph& graph);

// Node k with its constant enclosed. It has at most two operands.
Node rounded_node(const ExactGraph& graph, int k);

// Adds up `terms` in pairs, each by add(a, b), and returns the sum's position.
template <class Add>
int add_in_pairs(std::vector<int>& terms, const Add& add) {
  for (std::size_t count = terms.size(); count > 1; count = (count + 1) / 2) {
    for (std::size_t k = 0; k < count; k += 2)
      terms[k / 2] = k + 1 < count ? add(terms[k], terms[k + 1]) : terms[k];
  }
  return terms.front();
}

// The same function, with the same domain, in operations of at most two operands.
std::vector<Node> to_tape(const ExactGraph& graph);

}  // namespace graph
}  // namespace infimum
