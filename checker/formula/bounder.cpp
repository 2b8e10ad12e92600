// The steps of a splitting tree.
#include "formula/model.hpp"
#include "formula/proofs.hpp"
#include "formula/waves.hpp"

namespace checker {
namespace {

// Holds the members of `a` whose absolute value lies in `size`.
Interval with_size(Interval a, Interval size) {
  return {a.lo > -size.lo ? size.lo : -size.hi, a.hi < size.lo ? -size.lo : size.hi};
}

// Holds each a with a b in `product` for some member b.
Interval factor(Interval product, Interval b) { return product.holds(0) && b.holds(0) ? kLine : product / b; }

class FormulaBounder final : public Bounder {
 public:
  FormulaBounder(const Tape& tape, size_t dimension, double bound, const Sharp& sharp)
      : graph_(tape, dimension, sharp),
        model_(graph_),
        waves_(graph_),
        bound_(bound),
        parabolas_(dimension) {}

  bool leaf(const Sides& box, std::span<const double> hint) override {
    if (!hint.empty() && waves_.hinted(box, hint) >= bound_) return true;
    if (evaluate(box).lo >= bound_ || (hint.empty() && !narrow(box))) return true;
    graph_.freeze(values_);
    const auto modelled = [&](bool means) { return model_.hinted(box, values_, hint, means) >= bound_; };
    if (!hint.empty() && (modelled(false) || !narrow(box) || modelled(true))) return true;
    if (graph_.mean_value(box, gradient(), values_.size() - 1, false).lo >= bound_) return true;
    double lower = model_.separable(box, values_, parabolas_);
    for (const Parabola& parabola : parabolas_) lower = add_down(lower, parabola.least());
    if (lower >= bound_) return true;
    // Say at once if the claim is false. A hint starts with a low point of the box.
    Sides x = box;
    for (Interval& side : x) {
      const bool is_hinted = side.lo < side.hi && !hint.empty();
      side = is_hinted ? std::clamp(hint.front(), side.lo, side.hi) : side.middle();
      if (is_hinted) hint = hint.subspan(1);
    }
    require(evaluate(x).hi >= bound_, "the claim is false: the function passes the claimed bound there");
    return false;
  }

  bool face(const Sides& box, size_t axis, bool upper) override {
    const auto monotone = [&] { return upper ? known_[axis].hi <= 0 : known_[axis].lo >= 0; };
    // Faces come in chains, and one gradient serves a whole chain.
    if (!known_.empty() && monotone() && lies_in(box, known_on_)) return true;
    evaluate(box);
    known_ = gradient();
    known_on_ = box;
    return monotone();
  }

  bool narrowing(const Sides& box, const Sides& smaller) override {
    evaluate(box);
    return !narrow(box) || lies_in(kept_, smaller);
  }

  // The first and second derivatives along the axis, forwards.
  bool concave(const Sides& box, size_t axis) override {
    evaluate(box);
    Values first(values_.size()), second(values_.size());
    const auto moves = [&](size_t k) { return first[k] != 0 || second[k] != 0; };
    for (size_t k = 0; k < values_.size(); ++k) {
      const Entry& e = graph_.tape()[k];
      if (e.op == Op::kVar && e.a == axis) first[k] = 1;
      if (e.is_leaf() || !(moves(e.a) || moves(e.b))) continue;
      if (e.is_kink() && straddles(graph_.lead(k, values_))) return false;
      const Rates rate = graph_.rates(k, values_);
      const auto [aa, ab, bb] = graph_.curvature(k, values_);
      first[k] = rate.a * first[e.a] + rate.b * first[e.b];
      second[k] = rate.a * second[e.a] + rate.b * second[e.b] + aa * square(first[e.a]) +
                  bb * square(first[e.b]) + 2 * ab * (first[e.a] * first[e.b]);
      if (!first[k].bounded() || !second[k].bounded()) return false;
    }
    return second.back().hi <= 0;
  }

 private:
  static bool lies_in(const Sides& inner, const Sides& outer) {
    return std::ranges::equal(outer, inner, &Interval::holds);
  }

  Interval evaluate(const Sides& box) {
    graph_.thaw();
    return graph_.evaluate(box, values_);
  }

  const Values& gradient() { return graph_.differentiate(values_, values_.size() - 1); }

  // Finds sides that hold every point of the box with f <= L. False if there is none.
  bool narrow(const Sides& box) {
    kept_ = box;
    allowed_ = values_;
    allowed_.back().hi = std::min(allowed_.back().hi, bound_);
    for (size_t k = values_.size(); k-- > 0;) {
      const Entry& e = graph_.tape()[k];
      const Interval v = allowed_[k];
      if (v.empty()) return false;
      if (v == values_[k] || !graph_.varies(k)) continue;
      if (e.op == Op::kVar) {
        kept_[e.a] = meet(kept_[e.a], v);
        if (kept_[e.a].empty()) return false;
      } else {
        const Rates limits = invert(e, values_[e.a], values_[e.b], v);
        allowed_[e.a] = meet(allowed_[e.a], limits.a);
        allowed_[e.b] = meet(allowed_[e.b], limits.b);
      }
    }
    return true;
  }

  // What the operands must lie in for the result to lie in `v`.
  Rates invert(const Entry& e, Interval a, Interval b, Interval v) const {
    switch (e.op) {
      case Op::kAdd: return {v - b, v - a};
      case Op::kMul: return {factor(v, b), factor(v, a)};
      case Op::kDiv: return {v * b, factor(a, v)};
      case Op::kPow: return {b.holds(0) ? a : graph_.power(v, 1 / b), b};
      case Op::kMin: return {{v.lo, kInfinity}, {v.lo, kInfinity}};
      case Op::kMax: return {{-kInfinity, v.hi}, {-kInfinity, v.hi}};
      case Op::kPowi: {
        if (e.number.lo < 1) return {a, b};
        const Interval roots =
            e.number == 2 ? sqrt(v) : Interval(-root(-v.lo, e.number), root(v.hi, e.number));
        return {static_cast<int64_t>(e.number.lo) % 2 == 1 ? roots : with_size(a, roots), b};
      }
      case Op::kSqrt: return {square(v), b};
      case Op::kExp: return {graph_.function(Op::kLog, v), b};
      case Op::kLog: return {graph_.function(Op::kExp, v), b};
      case Op::kAbs: return {with_size(a, v), b};
      default: return {a, b};
    }
  }

  // An upper bound on the n-th root of |x|, with the sign of x.
  double root(double x, Interval n) const {
    if (std::isinf(x)) return x;
    const Interval size = graph_.power(std::abs(x), 1 / n);
    return x >= 0 ? size.hi : -size.lo;
  }

  Graph graph_;
  Model model_;
  Waves waves_;
  double bound_;
  Values values_, allowed_, known_;
  Sides kept_, known_on_;
  std::vector<Parabola> parabolas_;
};

}  // namespace

std::unique_ptr<Bounder> formula_bounder(const Tape& tape, size_t dimension, double bound,
                                         const Sharp& sharp) {
  return std::make_unique<FormulaBounder>(tape, dimension, bound, sharp);
}

}  // namespace checker
