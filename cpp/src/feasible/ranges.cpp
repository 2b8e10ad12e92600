#include "feasible/ranges.hpp"

#include <algorithm>

namespace infimum::feasible {

using graph::Operation;

Ranges::Ranges(const lifted::Program& program, Budget& budget)
    : program_(program),
      budget_(budget),
      values_(program.essential),
      varies_(program.essential),
      adjoints_(program.essential) {}

bool Ranges::is_inside(const lifted::Column& column) const {
  if (graph::is_rooted(column)) return values_[column.left].lower > 0;
  return graph::definedness(column, values_[column.left], values_[column.right]) ==
         graph::Defined::everywhere;
}

bool Ranges::settle_domain(const lifted::Column& column, Expansion* exact) {
  if (exact == nullptr) return false;
  const int operand = column.operation == Operation::divide ? column.right : column.left;
  const std::optional<Rational> value = as_rational(exact->of(operand));
  if (!value) return false;
  values_[operand] = value->enclosure();
  varies_[operand] = 0;
  return graph::definedness(column, values_[column.left], values_[column.right]) ==
         graph::Defined::everywhere;
}

bool Ranges::evaluate(std::span<const Interval> box, std::span<const int> free, Expansion* exact) {
  std::ranges::copy(box, values_.begin());
  std::ranges::fill(varies_, 0);
  for (const int j : free) varies_[j] = 1;
  const auto vanishes = [&](int k) { return !varies(k) && graph::is_zero(values_[k]); };
  bool defined = true;
  std::size_t terms = 0;
  for (int k = program_.dimension; k < program_.essential; ++k) {
    const lifted::Column& column = program_.columns[k];
    if (column.is_sum()) {
      Interval sum = column.offset.range;
      for (const auto& [j, coefficient] : column.terms) {
        if (vanishes(j)) continue;
        sum = sum + coefficient.range * values_[j];
        if (varies(j)) varies_[k] = 1;
      }
      values_[k] = sum;
      terms += column.terms.size();
    } else if (column.is_nonlinear()) {
      if (!is_inside(column) && !settle_domain(column, exact)) defined = false;
      values_[k] = graph::apply(column, values_[column.left], values_[column.right]);
      const bool zero = column.operation == Operation::multiply
                            ? vanishes(column.left) || vanishes(column.right)
                            : column.operation == Operation::divide && vanishes(column.left);
      varies_[k] = static_cast<char>(!zero && (varies(column.left) || varies(column.right)));
    } else {
      values_[k] = column.range;
    }
    if (!(values_[k].lower <= values_[k].upper)) values_[k] = kWholeLine;
  }
  budget_.spend(20.0 * (terms + values_.size()));
  return defined;
}

bool Ranges::differentiate(int column, Gradient& gradient) {
  gradient.clear();
  bool smooth = true;
  std::size_t passes = 0;
  const auto pass = [&](int k, Interval adjoint, Interval slope) {
    if (!varies(k)) return;
    ++passes;
    if (graph::is_zero(adjoints_[k])) {
      heap_.push_back(k);
      std::ranges::push_heap(heap_);
    }
    adjoints_[k] = adjoints_[k] + adjoint * slope;
  };
  pass(column, {1, 1}, {1, 1});
  while (!heap_.empty()) {
    std::ranges::pop_heap(heap_);
    const int k = heap_.back();
    heap_.pop_back();
    const Interval adjoint = std::exchange(adjoints_[k], {});
    if (graph::is_zero(adjoint)) continue;
    const lifted::Column& node = program_.columns[k];
    if (k < program_.dimension) gradient.emplace_back(k, adjoint);
    for (const auto& [j, coefficient] : node.terms) pass(j, adjoint, coefficient.range);
    if (!node.is_nonlinear()) continue;
    const Interval a = values_[node.left];
    const Interval b = values_[node.right];
    if (graph::is_kink(node) && graph::has_zero(graph::lead(node, a, b))) smooth = false;
    if (graph::is_jump(node) && graph::has_zero(a)) smooth = false;
    const graph::Partials slopes = graph::partials(node, a, b, values_[k]);
    pass(node.left, adjoint, slopes.a);
    if (graph::is_binary(node)) pass(node.right, adjoint, slopes.b);
  }
  budget_.spend(40.0 * passes);
  return smooth;
}

}  // namespace infimum::feasible
