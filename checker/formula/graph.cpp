#include "formula/graph.hpp"

#include <utility>

#include "arithmetic/elementary.hpp"

namespace checker {
namespace {

Rates blend(Op op, Interval first) {
  return op == Op::kAbs ? Rates{2 * first - 1, 0} : Rates{first, 1 - first};
}

Interval whole_power(Interval a, double n) {
  return n == 2 ? square(a) : n == 1 ? a : powi(a, static_cast<int64_t>(n));
}

// The members of `a` that the function may take. There are some, if the formula is defined.
Interval within_domain(Op op, Interval a) {
  const Interval domain = Function{op, 0}.domain();
  return meet(a, domain).empty() ? domain : meet(a, domain);
}

}  // namespace

Graph::Graph(Tape tape, size_t dimension, Sharp sharp)
    : tape_(std::move(tape)),
      sharp_(std::move(sharp)),
      varies_(tape_.size()),
      frozen_(tape_.size()),
      constants_(tape_.size()),
      gradient_(dimension) {
  require(is_ieee_754(), "this process has changed the rounding of floating-point numbers");
  require(!tape_.empty(), "the formula has no operation");
  for (size_t k = 0; k < tape_.size(); ++k) {
    const Entry& e = tape_[k];
    require(e.op <= Op::kAbs && (e.op == Op::kVar ? e.a < dimension : e.is_leaf() || std::max(e.a, e.b) < k),
            "an operation of the formula is malformed");
    varies_[k] = static_cast<uint8_t>(e.is_leaf() ? e.op == Op::kVar : varies(e.a) || varies(e.b));
    if (!varies(k)) constants_[k] = e.is_leaf() ? e.number : apply(e, constants_[e.a], constants_[e.b]);
    if (varies(k) && e.is_kink()) kinks_.push_back(k);
    if (varies(k) && e.op == Op::kStep) steps_.push_back(k);
  }
}

Interval Graph::function(Op op, Interval a) const {
  a = within_domain(op, a);
  const Interval y = Function{op, 0}.value(a);
  return sharp_ && op != Op::kSqrt ? meet(y, sharp_(op, a)) : y;
}

Interval Graph::power(Interval a, Interval b) const {
  return a.hi <= 0 && b.lo > 0 ? 0 : function(Op::kExp, b * function(Op::kLog, a));
}

Interval Graph::apply(const Entry& e, Interval a, Interval b) const {
  switch (e.op) {
    case Op::kAdd: return a + b;
    case Op::kMul: return a * b;
    case Op::kDiv: return a / b;
    case Op::kPow: return power(a, b);
    case Op::kMin: return {std::min(a.lo, b.lo), std::min(a.hi, b.hi)};
    case Op::kMax: return {std::max(a.lo, b.lo), std::max(a.hi, b.hi)};
    case Op::kAbs: return abs(a);
    case Op::kPowi: return whole_power(a, e.number.lo);
    default: return function(e.op, a);
  }
}

bool Graph::is_defined(const Entry& e, Interval a, Interval b) const {
  if (e.op == Op::kDiv) return !b.holds(0);
  if (e.op == Op::kPow) return a.lo > 0 || (a.lo == 0 && b.lo > 0);
  if (e.op == Op::kTan) return !function(Op::kCos, a).holds(0);
  return e.is_binary() || e.is_kink() || Function{e.op, e.number}.is_defined(a);
}

Interval Graph::lead(size_t k, const Values& values) const {
  const Entry& e = tape_[k];
  const Interval a = values[e.a], b = values[e.b];
  return e.op == Op::kAbs ? a + a : e.op == Op::kMax ? a - b : b - a;
}

Rates Graph::rates(size_t k, const Values& values) const {
  const Entry& e = tape_[k];
  const Interval a = values[e.a], b = values[e.b], v = values[k];
  if (e.is_kink()) {
    const Interval ahead = lead(k, values);
    return blend(e.op, straddles(ahead) ? Interval(0, 1) : Interval(ahead.lo >= 0 ? 1 : 0));
  }
  switch (e.op) {
    case Op::kAdd: return {1, 1};
    case Op::kMul: return {b, a};
    case Op::kDiv: return {1 / b, varies(e.b) ? -(v / b) : 0};
    case Op::kPow: return {b * power(a, b - 1), varies(e.b) ? v * function(Op::kLog, a) : 0};
    case Op::kPowi: return {e.number * whole_power(a, e.number.lo - 1), 0};
    case Op::kSqrt: return {0.5 / v, 0};
    case Op::kExp: return {v, 0};
    case Op::kSin: return {function(Op::kCos, a), 0};
    case Op::kCos: return {-function(Op::kSin, a), 0};
    case Op::kTan: return {1 + square(v), 0};
    case Op::kTanh: return {1 - square(v), 0};
    default: return {frozen_[k] != 0 ? 0 : Function{e.op, 0}.slope(within_domain(e.op, a)), 0};
  }
}

Curvature Graph::curvature(size_t k, const Values& values) const {
  const Entry& e = tape_[k];
  const Interval a = values[e.a], b = values[e.b], v = values[k];
  if (e.op == Op::kAdd || e.is_kink() || frozen_[k] != 0) return {};
  switch (e.op) {
    case Op::kMul: return {0, 1, 0};
    case Op::kDiv: return {0, -square(1 / b), 2 * v * square(1 / b)};
    case Op::kPow: {
      const Interval aa = b * (b - 1) * power(a, b - 2);
      if (!varies(e.b)) return {aa, 0, 0};
      const Interval logarithm = function(Op::kLog, a);
      return {aa, power(a, b - 1) * (1 + b * logarithm), v * square(logarithm)};
    }
    case Op::kPowi: return {e.number * (e.number - 1) * whole_power(a, e.number.lo - 2), 0, 0};
    case Op::kExp: return {v, 0, 0};
    case Op::kSin:
    case Op::kCos: return {-v, 0, 0};
    case Op::kTan: return {2 * v * (1 + square(v)), 0, 0};
    default: return {Function{e.op, 0}.curvature(within_domain(e.op, a)), 0, 0};
  }
}

Interval Graph::evaluate(const Sides& box, Values& values) const {
  values.resize(tape_.size());
  for (size_t k = 0; k < tape_.size(); ++k) {
    const Entry& e = tape_[k];
    if (!varies(k)) {
      values[k] = constants_[k];
    } else if (e.op == Op::kVar) {
      values[k] = box[e.a];
    } else {
      values[k] = frozen_[k] != 0 ? Interval(0, 1) : apply(e, values[e.a], values[e.b]);
    }
  }
  return values.back();
}

void Graph::freeze(const Values& values) {
  const auto jumps = [&](size_t k) { return values[k].lo < values[k].hi; };
  const auto defined = [&](const Entry& e) { return e.is_leaf() || is_defined(e, values[e.a], values[e.b]); };
  if (std::ranges::none_of(steps_, jumps) || !std::ranges::all_of(tape_, defined)) return;
  for (const size_t k : steps_) frozen_[k] = static_cast<uint8_t>(jumps(k));
}

void Graph::thaw() {
  for (const size_t k : steps_) frozen_[k] = 0;
}

const Values& Graph::differentiate(const Values& values, size_t root, const double* weights) {
  adjoints_.assign(tape_.size(), 0);
  std::ranges::fill(gradient_, 0);
  adjoints_[root] = 1;
  const auto add = [](Interval& sum, Interval term) { sum = sum == 0 ? term : sum + term; };
  for (size_t k = root + 1; k-- > 0;) {
    const Entry& e = tape_[k];
    const Interval adjoint = adjoints_[k];
    if (!varies(k) || adjoint == 0) continue;
    if (e.op == Op::kVar) {
      add(gradient_[e.a], adjoint);
    } else if (e.op == Op::kAdd) {
      add(adjoints_[e.a], adjoint);
      add(adjoints_[e.b], adjoint);
    } else {
      const Rates rate = weights != nullptr && e.is_kink() ? blend(e.op, weights[k]) : rates(k, values);
      if (varies(e.a)) add(adjoints_[e.a], adjoint * rate.a);
      if (e.is_binary() && varies(e.b)) add(adjoints_[e.b], adjoint * rate.b);
    }
  }
  return gradient_;
}

Interval Graph::mean_value(const Sides& box, const Values& gradient, size_t root, bool top) {
  centre_.resize(box.size());
  for (size_t i = 0; i < box.size(); ++i) {
    const Interval g = top ? -gradient[i] : gradient[i];
    centre_[i] = straddles(g) ? box[i].middle() : g.lo >= 0 ? box[i].lo : box[i].hi;
  }
  evaluate(centre_, at_centre_);
  Interval total = at_centre_[root];
  for (size_t i = 0; i < box.size(); ++i) total += gradient[i] * (box[i] - centre_[i]);
  return total;
}

}  // namespace checker
