#include "local/smooth_program.hpp"

#include <initializer_list>

namespace infimum::local {
namespace {

using graph::Operation;
using lifted::Column;
using lifted::Program;

constexpr int kWidestOperand = 40;

graph::Intervals column_ranges(const Program& program) {
  graph::Intervals ranges(program.essential);
  for (int k = 0; k < program.essential; ++k) {
    const Column& column = program.columns[k];
    if (k < program.dimension) {
      ranges[k] = {program.bounds.lower[k], program.bounds.upper[k]};
    } else if (column.is_sum()) {
      ranges[k] = column.offset.range;
      for (const auto& [j, coefficient] : column.terms) ranges[k] = ranges[k] + coefficient.range * ranges[j];
    } else {
      ranges[k] = graph::apply(column, ranges[column.left], ranges[column.right]);
    }
  }
  return ranges;
}

// For each column, whether a larger value can do harm to the objective or a row (the upper end is positive),
// and whether a smaller one can (the lower end is negative).
graph::Intervals harms(const Program& program, const graph::Intervals& ranges) {
  graph::Intervals harm(program.essential);
  if (std::ranges::none_of(program.columns, graph::is_kink)) return harm;
  const auto add = [&](int k, Interval more) {
    if (!(more.lower >= 0)) harm[k].lower = -1;
    if (!(more.upper <= 0)) harm[k].upper = 1;
  };
  add(program.objective, {0, 1});
  for (const lifted::Row& row : program.rows)
    add(row.column, {row.lower ? -1.0 : 0.0, row.upper ? 1.0 : 0.0});
  for (int k = program.essential; k-- > program.dimension;) {
    const Column& column = program.columns[k];
    for (const auto& [j, coefficient] : column.terms) add(j, harm[k] * coefficient.range);
    if (!column.is_nonlinear()) continue;
    const graph::Partials rate =
        graph::partials(column, ranges[column.left], ranges[column.right], ranges[k]);
    add(column.left, harm[k] * rate.a);
    if (graph::is_binary(column)) add(column.right, harm[k] * rate.b);
  }
  return harm;
}

class Smoother {
 public:
  Smoother(const Program& program, SmoothProgram& smooth)
      : program_(program),
        smooth_(smooth),
        ranges_(column_ranges(program)),
        harm_(harms(program, ranges_)),
        step_of_(program.essential),
        stand_in_(program.essential, -1) {}

  void run() {
    smooth_.steps.reserve(program_.essential);
    for (int k = 0; k < program_.essential; ++k) step_of_[k] = translate(k);
    smooth_.objective = step_of_[program_.objective];
    for (int i = 0; i < std::ssize(program_.rows); ++i) {
      const lifted::Row& row = program_.rows[i];
      const int step = step_of_[row.column];
      if (row.lower) smooth_.constraints.push_back({step, 1, row.lower->nearest(), row.is_equation(), i});
      if (row.upper && !row.is_equation())
        smooth_.constraints.push_back({step, -1, row.upper->nearest(), false, i});
    }
  }

 private:
  int next_step() const { return static_cast<int>(smooth_.steps.size()); }

  void add_edge(int operand, double weight) {
    smooth_.edges.push_back({next_step(), operand});
    smooth_.weights.push_back(weight);
  }

  // Ends a step whose operands are the edges added since the last.
  int finish(Operation operation, int integer = 0, double constant = 0) {
    const int step = next_step();
    const int first = step == 0 ? 0 : smooth_.steps.back().last;
    const int last = static_cast<int>(smooth_.edges.size());
    smooth_.steps.push_back({operation, first, last, integer, constant});
    if (operation == Operation::variable) smooth_.support.push_back(integer);
    for (int e = first; e < last; ++e) {
      const int operand = smooth_.edges[e].operand;
      for (int at = smooth_.first_support[operand]; at < smooth_.first_support[operand + 1]; ++at) {
        const int j = smooth_.support[at];
        if (std::exchange(seen_[j], step) != step) smooth_.support.push_back(j);
      }
    }
    smooth_.first_support.push_back(static_cast<int>(smooth_.support.size()));
    return step;
  }

  int combine(Operation operation, std::initializer_list<std::pair<int, double>> operands) {
    for (const auto& [operand, weight] : operands) add_edge(operand, weight);
    return finish(operation);
  }

  int add_variable(int source, double lower) {
    smooth_.variables.push_back({next_step(), source, lower});
    seen_.push_back(-1);
    return finish(Operation::variable, static_cast<int>(seen_.size()) - 1);
  }

  int require(int step, double sign, bool is_equation) {
    smooth_.constraints.push_back({step, sign, 0, is_equation, -1});
    return step;
  }

  // The step to use for column k as an operand of a nonlinear operation.
  int operand(int k, bool nonnegative) {
    const int step = step_of_[k];
    const int width = smooth_.first_support[step + 1] - smooth_.first_support[step];
    const bool confined = nonnegative && width > 0 && !(ranges_[k].lower >= 0);
    if (!confined && width <= kWidestOperand) return step;
    if (smooth_.steps[step].operation == Operation::variable) stand_in_[k] = step;
    if (stand_in_[k] < 0) {
      stand_in_[k] = add_variable(step, -kInfinity);
      require(combine(Operation::add, {{stand_in_[k], 1}, {step, -1}}), 1, true);
    }
    if (nonnegative) smooth_.variables[smooth_.steps[stand_in_[k]].integer].lower = 0;
    return stand_in_[k];
  }

  // t = max(a, b) is t >= a, t >= b and (t - a)(t - b) <= 0. The last is needless if a larger t never helps.
  // If a smaller one never does, minimisers avoid the kink and the larger branch serves.
  int kink(int k) {
    const Column& column = program_.columns[k];
    const bool is_min = column.operation == Operation::min;
    const int a = step_of_[column.left];
    const int b =
        column.operation == Operation::abs ? combine(Operation::add, {{a, -1}}) : step_of_[column.right];
    const int exact = combine(is_min ? Operation::min : Operation::max, {{a, 0}, {b, 0}});
    const Interval harm = is_min ? -harm_[k] : harm_[k];
    const Interval lead = graph::lead(column, ranges_[column.left], ranges_[column.right]);
    if (harm.upper == 0 || lead.lower > 0 || lead.upper < 0) return exact;
    // Functions with a domain may count on the sign of the range.
    const int t = add_variable(exact, ranges_[k].lower >= 0 ? ranges_[k].lower : -kInfinity);
    const int above_a = require(combine(Operation::add, {{t, 1}, {a, -1}}), is_min ? -1 : 1, false);
    const int above_b = require(combine(Operation::add, {{t, 1}, {b, -1}}), is_min ? -1 : 1, false);
    if (harm.lower < 0) require(combine(Operation::multiply, {{above_a, 0}, {above_b, 0}}), -1, false);
    return t;
  }

  int translate(int k) {
    using enum Operation;
    const Column& column = program_.columns[k];
    const Operation operation = column.operation;
    if (k < program_.dimension) return add_variable(-1, -kInfinity);
    if (operation == constant) return finish(add, 0, graph::centre(column.range));
    if (graph::is_kink(column)) return kink(k);
    if (column.is_sum()) {
      for (const auto& [j, coefficient] : column.terms) add_edge(step_of_[j], coefficient.value);
      return finish(add, 0, column.offset.value);
    }
    const int a = operand(column.left, operation == log || graph::is_rooted(column));
    const Column& right = program_.columns[column.right];
    if (graph::is_binary(column) && !(operation == power && right.is_sum() && right.terms.empty())) {
      return combine(operation, {{a, 0}, {operand(column.right, false), 0}});
    }
    add_edge(a, 0);
    return finish(operation, column.integer, right.offset.value);
  }

  const Program& program_;
  SmoothProgram& smooth_;
  graph::Intervals ranges_;
  graph::Intervals harm_;
  std::vector<int> step_of_;
  std::vector<int> stand_in_;
  std::vector<int> seen_;  // for each variable, the last step with it in its support
};

}  // namespace

SmoothProgram::SmoothProgram(const Program& program) { Smoother(program, *this).run(); }

}  // namespace infimum::local
