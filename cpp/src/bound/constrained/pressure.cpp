#include "bound/constrained/pressure.hpp"

#include "bound/constrained/entropy.hpp"

namespace infimum::constrained {

std::vector<Pressure> pressures(const lifted::Program& program, const Box& ranges) {
  std::vector<Pressure> result(program.size());
  const auto pass = [&](Pressure from, Interval rate, int to) {
    const bool rises = !(rate.upper <= 0);
    const bool falls = !(rate.lower >= 0);
    result[to].down |= (from.down && rises) || (from.up && falls);
    result[to].up |= (from.up && rises) || (from.down && falls);
  };
  const auto range = [&](int k) {
    return k < ranges.dimension() ? Interval{ranges.lower[k], ranges.upper[k]} : kWholeLine;
  };
  const auto pass_to_operands = [&](int k) {
    const Column& column = program.columns[k];
    for (const lifted::Term& term : column.terms) pass(result[k], term.coefficient.range, term.column);
    if (!column.is_nonlinear()) return;
    if (is_entropy(column, program)) pass(result[k], kWholeLine, column.left);
    const graph::Partials rates = graph::partials(column, range(column.left), range(column.right), range(k));
    pass(result[k], column.operation == Operation::exp ? Interval{0, 1} : rates.a, column.left);
    if (column.right != column.left) pass(result[k], rates.b, column.right);
  };
  result[program.objective].down = true;
  for (const lifted::Row& row : program.rows) {
    result[row.column].down |= row.upper.has_value();
    result[row.column].up |= row.lower.has_value();
  }
  for (int k = program.essential; k-- > program.dimension;) pass_to_operands(k);

  // A column that is merely another form of an essential one is pressed as that one is.
  for (int k = program.size(); k-- > program.essential;) {
    const std::vector<lifted::Term>& terms = program.columns[k].terms;
    if (!program.columns[k].relaxed || program.columns[k].opaque) continue;
    const bool identity = program.start.lower[k] == 0;
    const auto source = std::ranges::find_if(terms, [&](const lifted::Term& term) {
      const bool restated = program.columns[term.column].is_sum() ||
                            (terms.size() == 2 && terms[1].column >= program.essential);
      return identity && term.column < program.essential && restated;
    });
    if (source != terms.end()) {
      for (const lifted::Term& term : terms) {
        if (&term != &*source)
          pass(result[source->column], -source->coefficient.range * term.coefficient.range, term.column);
      }
    } else {
      if (identity) result[k] = {true, true};
      pass_to_operands(k);
    }
  }
  return result;
}

}  // namespace infimum::constrained
