// Linear inequalities between the columns, and the two steps that narrow by them.
#include "constrained/state.hpp"
#include "constrained/terms.hpp"

namespace checker {
namespace {

// Adds one term's coefficients to the row, and returns a lower bound on the term.
double add_term(State& state, int code, Multipliers m) {
  Box& box = state.box;
  SparseSum& row = state.row;
  if (code < 0) {
    row[-1 - code] += m.lambda;
    return lowest_product(m.lambda, box[-1 - code]);
  }
  const Column& c = box.column(code);
  if (c.op == Op::kAdd) {
    state.spend(c.terms.size());
    row[code] += m.lambda;
    for (const Term& term : c.terms) row[term.column] -= m.lambda * term.coefficient;
    return lowest_product(m.lambda, c.constant);
  }
  cut_to_domain(box, code);
  if (box.closed()) return -kInfinity;
  // A quotient is a factor of its numerator.
  const int result = c.op == Op::kDiv ? c.left : code;
  const int first = c.op == Op::kDiv ? code : c.left;
  row[result] += m.lambda;
  row[first] += m.mu;
  const bool whole = box.column(first).integral;
  if (!c.has_two_operands()) return infimum(c.op, m, box[first], c.right, whole);
  row[c.right] += m.nu;
  const double lowest = infimum(c.op == Op::kDiv ? Op::kMul : c.op, m, box[first], box[c.right], whole);
  if (m.nu != 0 || !box.is_entropy(code)) return lowest;
  return std::max(lowest, infimum(Op::kEntropy, m, box[first], 0, whole));
}

}  // namespace

double read_combination(State& state, bool only_parse) {
  Reader& in = state.in;
  state.row.clear();
  double constant = 0;
  for (int n = in.count(); n > 0; --n) {
    const int code = in.code();
    const Column& c = state.box.column(in.as_column(code < 0 ? -1 - code : code));
    require(code < 0 || c.op >= Op::kAdd, "a combination uses the definition of a column that has none");
    Multipliers m{in.number()};
    if (code >= 0 && c.has_operands()) m.mu = in.number();
    if (code >= 0 && c.has_two_operands()) m.nu = in.number();
    state.spend(4);
    if (!only_parse && !state.box.closed()) constant = add_down(constant, add_term(state, code, m));
  }
  return state.box.closed() ? -kInfinity : constant;
}

void combine(State& state) {
  Box& box = state.box;
  const double constant = read_combination(state);
  if (constant == -kInfinity) return;
  const std::vector<Term>& row = state.row.terms();
  state.sums.start(0);
  for (const Term& term : row) state.sums.add(term.coefficient * box[term.column]);
  if (state.sums.total().hi < constant) return box.close();
  state.sums.for_each([&](size_t j, Interval term, Interval others) {
    const auto& [column, coefficient] = row[j];
    const double least = add_down(constant, -others.hi);
    if (least > term.lo) box.narrow(column, cofactor({least, kInfinity}, coefficient, box[column]));
  });
}

// Let z be a point of the box, m its largest listed sigma z_c, and z' the point with its listed sides clipped
// at
// +-M. If m > M, no coordinate moves by more than m - M, so that side's inequality gives
// m <= S + delta (m - M) < m. Hence z = z', and each S is a bound.
void enclose(State& state) {
  Box& box = state.box;
  Reader& in = state.in;
  const int count = in.count();
  const double limit = in.number();
  require(limit > 0, "the limit of an enclosure is not positive");

  // The first pass lists the sides. `clips` holds where each listed column is clipped.
  const Reader start = in;
  std::vector<Term> clips;
  for (int i = 0; i < count; ++i) {
    const int side = in.count();
    int& place = state.places[in.as_column(side / 2)];
    if (place < 0) {
      place = static_cast<int>(clips.size());
      clips.push_back({side / 2, kLine});
    }
    Interval& clip = clips[place].coefficient;
    clip = meet(clip, side % 2 == 1 ? Interval(-kInfinity, limit) : Interval(-limit, kInfinity));
    state.spend(1);
    read_combination(state, true);
  }

  in = start;
  std::vector<Interval> proved(clips.size(), kLine);
  bool holds = true;
  for (int i = 0; i < count; ++i) {
    const int side = in.count();
    const bool upper = side % 2 == 1;
    double highest = -read_combination(state);
    double delta = 0;
    state.row[side / 2] += upper ? 1 : -1;
    for (const auto& [column, coefficient] : state.row.terms()) {
      Interval range = box[column];
      if (state.places[column] >= 0) {
        const Interval clip = clips[state.places[column]].coefficient;
        range = {std::clamp(range.lo, clip.lo, clip.hi), std::clamp(range.hi, clip.lo, clip.hi)};
        delta = add_up(delta, coefficient.size());
      }
      highest = add_up(highest, highest_product(coefficient, range));
    }
    holds = holds && highest <= limit && delta <= 0.5;
    Interval& range = proved[state.places[side / 2]];
    range = meet(range, upper ? Interval(-kInfinity, highest) : Interval(-highest, kInfinity));
  }
  for (size_t j = 0; j < clips.size(); ++j) {
    state.places[clips[j].column] = -1;
    if (holds) box.narrow(clips[j].column, proved[j]);
  }
  if (!holds && !box.closed()) state.last_failure = "an enclosure could not be proved";
}

}  // namespace checker
