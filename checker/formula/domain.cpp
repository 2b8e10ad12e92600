// Each operation is proved defined on the box, given that the earlier ones are.
#include <map>

#include "formula/proofs.hpp"

namespace checker {
namespace {

constexpr size_t kMostDomainBoxes = 400'000;  // per operation

Interval signs_of(Interval a) {
  const auto sign = [](double x) { return x == 0 ? 0 : std::copysign(1.0, x); };
  return {sign(a.lo), sign(a.hi)};
}

// Whether the signs of the operands decide that of the result.
bool follows_signs(Op op, Interval a, Interval b) {
  using enum Op;
  if (op == kAdd) return std::min(a.lo, b.lo) >= 0 || std::max(a.hi, b.hi) <= 0;
  return std::ranges::any_of(
      std::initializer_list<Op>{kMul, kDiv, kPow, kMin, kMax, kPowi, kSqrt, kExp, kTanh, kAtan, kAbs, kExpm1,
                                kSoftplus, kErf, kErfc, kHuber, kStep},
      [op](Op other) { return op == other; });
}

// The signs that each entry may have, as ends -1, 0 or 1. They show that exp(-1e300) > 0.
Values find_signs(const Graph& graph, const Values& values) {
  Values signs(values.size());
  for (size_t k = 0; k < values.size(); ++k) {
    const Entry& e = graph.tape()[k];
    signs[k] = signs_of(values[k]);
    if (e.is_leaf() || !signs[k].holds(0) || !follows_signs(e.op, signs[e.a], signs[e.b])) continue;
    const Interval both = meet(signs[k], signs_of(graph.apply(e, signs[e.a], signs[e.b])));
    if (!both.empty()) signs[k] = both;
  }
  return signs;
}

bool is_shown_defined(const Graph& graph, const Entry& e, const Values& values, const Values& signs) {
  if (e.is_leaf() || graph.is_defined(e, values[e.a], values[e.b])) return true;
  // Every number with those signs must do.
  const auto all = [](Interval s) {
    return Interval(s.lo < 0 ? -kInfinity : s.lo * kTiniest, s.hi > 0 ? kInfinity : s.hi * kTiniest);
  };
  return e.op != Op::kTan && graph.is_defined(e, all(signs[e.a]), all(signs[e.b]));
}

bool last_is_defined(Graph& graph, const Sides& box) {
  const Entry& e = graph.tape().back();
  Values values;
  graph.evaluate(box, values);
  if (is_shown_defined(graph, e, values, find_signs(graph, values))) return true;
  if (!std::ranges::all_of(box, &Interval::bounded)) return false;
  const size_t operand = e.op == Op::kDiv ? e.b : e.a;
  const Values& gradient = graph.differentiate(values, operand);
  for (const bool top : {false, true})
    values[operand] = meet(values[operand], graph.mean_value(box, gradient, operand, top));
  return graph.is_defined(e, values[e.a], values[e.b]);
}

// The entries that `last` depends on, as a formula of its own variables, whose sides go to `own`.
Tape below(const Tape& tape, size_t last, const Sides& box, Sides& own) {
  std::map<size_t, size_t> moved{{last, 0}}, axes;
  for (auto at = moved.end(); at != moved.begin();) {  // Operands come earlier, so this meets each.
    const Entry& e = tape[(--at)->first];
    if (e.op == Op::kVar) axes[e.a] = 0;
    if (!e.is_leaf()) moved.insert({{e.a, 0}, {e.b, 0}});
  }
  for (auto& [axis, rank] : axes) {
    rank = own.size();
    own.push_back(box[axis]);
  }
  Tape part;
  for (auto& [k, rank] : moved) {
    rank = part.size();
    Entry& e = part.emplace_back(tape[k]);
    if (e.op == Op::kVar) e.a = axes[e.a];
    if (!e.is_leaf()) e = {e.op, moved[e.a], moved[e.b], e.number};
  }
  return part;
}

// Cuts the side of the last box that has shrunk least, at a round number: operands touch their limits at
// those.
bool halve(std::vector<Sides>& pending, const Sides& whole) {
  Sides& box = pending.back();
  size_t axis = 0;
  double most = -1, point = 0;
  for (size_t i = 0; i < box.size(); ++i) {
    const double half = 0.5 * box[i].hi - 0.5 * box[i].lo;
    if (!(half > 0 && half < kInfinity)) continue;
    const double step = std::ldexp(1.0, std::ilogb(half));
    const double cut = std::nearbyint(midpoint(box[i]) / step) * step;
    const double share = half / (0.5 * whole[i].hi - 0.5 * whole[i].lo + 0x1p-1000);
    if (box[i].lo < cut && cut < box[i].hi && share > most)
      std::tie(axis, most, point) = std::tuple(i, share, cut);
  }
  if (most < 0) return false;
  Sides lower = box;
  box[axis].lo = lower[axis].hi = point;
  pending.push_back(std::move(lower));
  return true;
}

}  // namespace

void require_defined(const Tape& tape, const Sides& box, const Sharp& sharp, const Progress& progress) {
  const Graph graph(tape, box.size(), {});
  Values values;
  graph.evaluate(box, values);
  const Values signs = find_signs(graph, values);
  for (size_t k = 0; k < tape.size(); ++k) {
    if (is_shown_defined(graph, tape[k], values, signs)) continue;
    Sides whole;
    const Tape part = below(tape, k, box, whole);
    std::vector<Sides> pending;
    const auto is_proved = [&](Graph own) {
      pending.assign(1, whole);
      for (size_t count = 0; count < kMostDomainBoxes && !pending.empty(); ++count) {
        progress(0);
        if (last_is_defined(own, pending.back())) {
          pending.pop_back();
        } else if (!halve(pending, whole)) {
          break;
        }
      }
      return pending.empty();
    };
    if (!is_proved({part, whole.size(), {}}) && !is_proved({part, whole.size(), sharp}))
      throw Rejected("the formula may be undefined on " + describe(pending.back()));
  }
}

}  // namespace checker
