// Narrowing by one column's definition, forwards and then backwards.
#include "arithmetic/elementary.hpp"
#include "constrained/state.hpp"

namespace checker {
namespace {

// The members of `range` that are a / b for some b other than 0.
Interval quotient(Interval a, Interval b, Interval range) {
  const Interval positive = b.hi > 0 ? meet(a / meet(b, kNonnegative), range) : kEmpty;
  return hull(positive, b.lo < 0 ? meet(a / meet(b, -kNonnegative), range) : kEmpty);
}

// The members of `range` with a^n in z; for `even` and n = 1, with |a| in z.
Interval roots(Interval z, int64_t n, bool even, Interval range) {
  const auto nonnegative_root = [n](Interval power) {
    power = meet(power, kNonnegative);
    if (power.empty() || (n < 0 && power.hi == 0)) return kEmpty;
    return n < 0 ? root(1 / power, static_cast<double>(-n)) : root(power, static_cast<double>(n));
  };
  const Interval right = nonnegative_root(z);
  return hull(meet(right, range), meet(-(even ? right : nonnegative_root(-z)), range));
}

void revise_sum(State& state, int k) {
  Box& box = state.box;
  const std::vector<Term>& terms = box.column(k).terms;
  state.spend(terms.size());
  state.sums.start(box.column(k).constant);
  for (const Term& term : terms) state.sums.add(term.coefficient * box[term.column]);
  if (box[k].holds(state.sums.total())) return box.narrow(k, state.sums.total());
  box.narrow(k, state.sums.total());
  state.sums.for_each([&](size_t j, Interval term, Interval others) {
    const auto& [column, coefficient] = terms[j];
    const Interval rest = box[k] - others;
    if (!rest.holds(term)) box.narrow(column, cofactor(rest, coefficient, box[column]));
  });
}

// With `sign` -1 it is the maximum, which is -min(-a, -b).
void revise_min(Box& box, int k, int sign) {
  const auto signed_range = [sign](Interval range) { return sign > 0 ? range : -range; };
  const auto get = [&](int j) { return signed_range(box[j]); };
  const int a = box.column(k).left;
  const int b = box.column(k).right;
  box.narrow(k, signed_range({std::min(get(a).lo, get(b).lo), std::min(get(a).hi, get(b).hi)}));
  box.narrow(a, signed_range({get(k).lo, get(b).lo > get(k).hi ? get(k).hi : kInfinity}));
  box.narrow(b, signed_range({get(k).lo, get(a).lo > get(k).hi ? get(k).hi : kInfinity}));
}

}  // namespace

Interval cofactor(Interval product, Interval factor, Interval range) {
  return product.holds(0) && factor.holds(0) ? range : quotient(product, factor, range);
}

void cut_to_domain(Box& box, int k) {
  if (box.is_entropy(k)) k = box.column(k).right;
  const Column& c = box.column(k);
  if (c.op < Op::kDiv) return;
  const Function f{c.op, 0};
  if (f.domain() != kLine) box.narrow(c.left, f.domain());
  const bool has_poles = c.op == Op::kLog1p || c.op == Op::kLogGamma;
  if (has_poles && box[c.left].lo == box[c.left].hi && !f.is_defined(box[c.left])) box.close();
  const bool excludes_zero =
      c.op == Op::kLog || (c.op == Op::kPowi && c.right < 0) || (c.op == Op::kPow && box[c.right].hi <= 0);
  if ((excludes_zero && box[c.left] == 0) || (c.op == Op::kDiv && box[c.right] == 0)) box.close();
}

void revise(State& state, int k) {
  Box& box = state.box;
  const Column& c = box.column(k);
  const int a = c.left;
  const int b = c.right;
  cut_to_domain(box, k);
  if (box.closed()) return;
  switch (c.op) {
    case Op::kVar: return;
    case Op::kPi: return box.narrow(k, kPi);
    case Op::kAdd: return revise_sum(state, k);
    case Op::kMin: return revise_min(box, k, 1);
    case Op::kMax: return revise_min(box, k, -1);
    case Op::kMul:
      box.narrow(k, box[a] * box[b]);
      if (box.is_entropy(k)) box.narrow(k, Function{Op::kEntropy, 0}.value(box[a]));
      box.narrow(a, cofactor(box[k], box[b], box[a]));
      return box.narrow(b, cofactor(box[k], box[a], box[b]));
    case Op::kDiv:
      box.narrow(k, quotient(box[a], box[b], box[k]));
      box.narrow(a, box[k] * box[b]);
      box.narrow(b, cofactor(box[a], box[k], box[b]));
      return cut_to_domain(box, k);
    case Op::kAbs: box.narrow(k, abs(box[a])); return box.narrow(a, roots(box[k], 1, true, box[a]));
    case Op::kPowi:
      box.narrow(k, b > 0 ? powi(box[a], b) : quotient(1, powi(box[a], -int64_t{b}), box[k]));
      box.narrow(a, roots(box[k], b, b % 2 == 0, box[a]));
      return cut_to_domain(box, k);
    case Op::kPow: box.narrow(k, box[a] == 0 ? 0 : pow(box[a], box[b])); break;
    default: box.narrow(k, Function{c.op, 0}.value(box[a]));
  }
  if (box.closed()) return;  // else the range of pow, sqrt and exp is now >= 0
  if (c.op == Op::kPow && !box[b].holds(0)) box.narrow(a, box[k] == 0 ? 0 : root(box[k], box[b]));
  if (c.op == Op::kSqrt) box.narrow(a, powi(box[k], 2));
  if (c.op == Op::kExp) box.narrow(a, box[k] == 0 ? kEmpty : log(box[k]));
  if (c.op == Op::kLog) box.narrow(a, exp(box[k]));
  if (c.op == Op::kLog1p) box.narrow(a, expm1(box[k]));
  if (c.op == Op::kExpm1) box.narrow(a, log1p(box[k]));
  if (c.op == Op::kSoftplus) box.narrow(a, {-kInfinity, box[k].hi});
  // erfc a <= exp(-a^2) for a >= 0.
  if (c.op == Op::kLogErfc) box.narrow(a, {-kInfinity, sqrt({0, std::max(-box[k].lo, 0.0)}).hi});
  if (c.op == Op::kHuber) box.narrow(a, Interval(-1, 1) * (box[k] + 0.5));
  if (c.op == Op::kStep) box.narrow(a, {box[k].lo > 0 ? 0 : -kInfinity, box[k].hi < 1 ? 0 : kInfinity});
  cut_to_domain(box, k);
}

}  // namespace checker
