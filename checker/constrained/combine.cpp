// Linear inequalities between the columns, and the two steps that narrow by them.
#include "arithmetic/elementary.hpp"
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

// The operand of column k, which must be a_0 + sum c_i f(a_i) with a_0 >= 0, c_i > 0 and f a square or exp.
const Column& positive_sum(State& state, int k, Op f) {
  const Column& sum = state.box.column(state.box.column(k).left);
  const auto fits = [&](const Term& term) {
    const Column& c = state.box.column(term.column);
    return term.coefficient.lo > 0 && c.op == f && (f == Op::kExp || c.right == 2);
  };
  state.spend(20 * sum.terms.size());
  require(sum.op == Op::kAdd && sum.constant.lo >= 0 && std::ranges::all_of(sum.terms, fits),
          "a column is not a norm or the logarithm of a sum of exponentials");
  return sum;
}

double read_weight(Reader& in) {
  const double weight = in.number();
  require(weight >= 0, "a weight of a norm or of a sum of exponentials is negative");
  return weight;
}

// z = sqrt(a_0 + sum c_i a_i^2). By Cauchy and Schwarz, lambda z + sum mu_i a_i >= sqrt(a_0 t), if
// t = lambda^2 - sum mu_i^2 / c_i is >= 0.
double read_norm(State& state, int k) {
  const Column& c = state.box.column(k);
  const auto is_half = [](const Column& b) {
    return b.op == Op::kAdd && b.terms.empty() && b.constant == 0.5;
  };
  require(c.op == Op::kSqrt || (c.op == Op::kPow && is_half(state.box.column(c.right))),
          "a column is not a norm or the logarithm of a sum of exponentials");
  const Column& sum = positive_sum(state, k, Op::kPowi);
  const double lambda = read_weight(state.in);
  state.row[k] += lambda;
  Interval needed = 0;
  for (const auto& [square, coefficient] : sum.terms) {
    const double mu = state.in.number();
    state.row[state.box.column(square).left] += mu;
    needed += powi(mu, 2) / coefficient;
  }
  const Interval t = powi(lambda, 2) - needed;
  return t.lo >= 0 ? sqrt(sum.constant * t).lo : -kInfinity;
}

// z = log(c_0 + sum c_i e^a_i). The logarithm is concave, so for p >= 0 with the sum lambda,
// lambda z - sum p_i a_i >= sum p_i log(c_i lambda / p_i).
double read_log_sum_exp(State& state, int k) {
  const Column& sum = positive_sum(state, k, Op::kExp);
  Reader ahead = state.in;
  Interval lambda = 0;
  for (size_t i = 0; i <= sum.terms.size(); ++i) lambda += read_weight(ahead);
  state.row[k] += lambda;
  const auto share = [&](double p, Interval c) {
    return p == 0 ? 0 : lowest_product(p, log(c * (lambda / p)));
  };
  double constant = share(state.in.number(), sum.constant);
  for (const auto& [exponential, coefficient] : sum.terms) {
    const double p = state.in.number();
    state.row[state.box.column(exponential).left] -= p;
    constant = add_down(constant, share(p, coefficient));
  }
  return constant;
}

}  // namespace

double read_combination(State& state, bool only_parse) {
  Reader& in = state.in;
  state.row.clear();
  double constant = 0;
  for (int n = in.count(); n > 0; --n) {
    state.spend(4);
    const int code = in.code();
    if (const auto columns = static_cast<int>(state.box.size()); code >= columns) {
      const int k = in.as_column(code - columns);
      const bool is_log = state.box.column(k).op == Op::kLog;
      constant = add_down(constant, is_log ? read_log_sum_exp(state, k) : read_norm(state, k));
      continue;
    }
    const Column& c = state.box.column(in.as_column(code < 0 ? -1 - code : code));
    require(code < 0 || c.op >= Op::kAdd, "a combination uses the definition of a column that has none");
    Multipliers m{in.number()};
    if (code >= 0 && c.has_operands()) m.mu = in.number();
    if (code >= 0 && c.has_two_operands()) m.nu = in.number();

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
// +-M. If m > M, each coordinate is at most m - M further out along a listed side, so that side's inequality
// gives m <= S + delta (m - M) < m. Hence z = z', and each S is a bound.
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
        const double above = clip.hi < kInfinity ? coefficient.hi : 0;
        const double below = clip.lo > -kInfinity ? -coefficient.lo : 0;
        delta = add_up(delta, std::max({above, below, 0.0}));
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
