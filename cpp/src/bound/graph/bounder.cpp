// The bounds of a formula on a box, cheapest first, and the choice of the next step.
#include <numeric>
#include <utility>

#include "bound/graph/bounder.hpp"
#include "bound/graph/model.hpp"
#include "bound/graph/narrowing.hpp"
#include "local/descent.hpp"

namespace infimum {
namespace graph {
namespace {

struct Face {
  int axis;
  double point;
};

// The step is chosen while the enclosures are at hand, so that branching evaluates nothing.
struct FormulaRegion final : Region {
  std::size_t bytes() const override {
    return faces.capacity() * sizeof(Face) + 2 * narrowed.lower.capacity() * sizeof(double);
  }

  Step step = Step::leaf;
  int axis = 0;
  double point = 0;  // of a split; for a narrowing, the level that it used
  Box narrowed;
  std::vector<Face> faces;  // still to be taken
};

double half_width(const Box& box, int l) { return 0.5 * box.upper[l] - 0.5 * box.lower[l]; }

// The middle, or the middle in magnitude of an interval that spans many.
double cut_point(double lower, double upper) {
  const double near = std::max(1.0, absolute({lower, upper}).lower);
  const double far = magnitude({lower, upper});
  if (far < 1e4 * near) return midpoint(lower, upper);
  return std::copysign(std::sqrt(near) * std::sqrt(far), midpoint(lower, upper));
}

// Whether rounding, as seen in the enclosure of the value at one point, leaves nothing to gain by cutting.
bool is_drowned(double lower, Interval value, double threshold) {
  const double noise = value.upper - value.lower;
  if (!std::isfinite(noise)) return value.lower == -kInfinity;
  return value.lower - lower <= (value.lower < threshold ? noise : noise / 64);
}

class FormulaBounder final : public Bounder {
 public:
  FormulaBounder(const Formula& formula, const Box& whole, std::shared_ptr<const Sparsity> sparsity,
                 bool keep_ties)
      : formula_(formula),
        whole_(whole),
        tape_(formula.nodes()),
        sparsity_(std::move(sparsity)),
        model_(tape_, formula.dimension(), *sparsity_, true),
        keep_ties_(keep_ties),
        kink_at_zero_(formula.dimension()),
        gradient_(formula.dimension()) {
    for (const int k : sparsity_->kinks) {
      const Node& operand = tape_[tape_[k].left];
      if (tape_[k].operation == Operation::abs && operand.operation == Operation::variable) {
        kink_at_zero_[operand.integer] = true;
      }
    }
  }

  RegionPtr root(const Box& box, SearchState& /*state*/) override { return child(box); }

  void bound(Region& base, SearchState& state) override {
    auto& region = static_cast<FormulaRegion&>(base);
    if (!region.faces.empty()) return;
    const Box& box = region.box;
    const auto finished = [&](double lower) {
      region.lower = std::max(region.lower, lower);
      return region.lower >= state.threshold();
    };
    // The threshold may yet rise, and the search may then branch on a region that seemed finished.
    choose_split(region, false);
    if (finished(evaluate(tape_, box.lower.data(), box.upper.data(), values_).lower)) return;

    // Aiming a little above the threshold costs next to nothing, and keeps the final bracket tight.
    const double threshold = state.threshold();
    const double level = std::clamp(state.upper(), threshold, threshold + state.tolerance());
    narrowed_ = box;
    if (!narrow(tape_, values_, level, allowed_, narrowed_)) {
      finished(level);
      return;
    }

    find_rates(tape_, values_, rates_);
    differentiate(tape_, rates_, adjoints_, gradient_);
    choose_centre(box, gradient_, centre_);
    const Interval value = evaluate(tape_, centre_.data(), centre_.data(), at_centre_);
    consider(centre_, value.upper, state);
    if (finished(mean_value(box, centre_, value, gradient_).lower)) return;
    if (choose_faces(region) || choose_narrowing(region, level, 0.25)) return;

    const bool modelled = bound_by_model(region, level, state);
    if (!modelled) try_round_point(box, state);
    if (region.lower >= state.threshold() || choose_narrowing(region, level, 0.75)) return;
    if (!state.locating() && is_drowned(region.lower, value, threshold) && !has_clear_part(box, value)) {
      region.step = Step::leaf;
      return;
    }
    const bool shrink_all = state.locating() && region.lower >= state.upper() - state.tolerance();
    score_axes(box, modelled);
    choose_split(region, !shrink_all);
    if (region.step == Step::split && found_concave(region.axis)) region.step = Step::ends;
  }

  Branch branch(Region& base, SearchState& /*state*/) override {
    auto& region = static_cast<FormulaRegion&>(base);
    if (!region.faces.empty()) {
      const auto [axis, point] = region.faces.back();
      auto face = child(region.box);
      face->box.lower[axis] = face->box.upper[axis] = point;
      face->faces = std::move(region.faces);
      face->faces.pop_back();
      return {.step = Step::face, .axis = axis, .point = point, .first = std::move(face)};
    }
    if (region.step == Step::leaf) return {};
    if (region.step == Step::narrow) {
      return {.step = Step::narrow, .excluded = region.point, .first = child(region.narrowed)};
    }
    const int axis = region.axis;
    const bool ends = region.step == Step::ends;
    Branch result{region.step, axis, region.point, kInfinity, child(region.box), child(region.box)};
    result.first->box.upper[axis] = ends ? region.box.lower[axis] : region.point;
    result.second->box.lower[axis] = ends ? region.box.upper[axis] : region.point;
    return result;
  }

 private:
  static std::unique_ptr<FormulaRegion> child(const Box& box) {
    auto region = std::make_unique<FormulaRegion>();
    region->box = box;
    return region;
  }

  // Descends from any point that is better than the best, and now and then from one that is not.
  void consider(const std::vector<double>& x, double value, SearchState& state) {
    const bool due = ++points_ >= next_descent_;
    if (due) next_descent_ += 24 + points_ / 8;
    if (due || value < state.upper() - 0.01 * state.tolerance() ||
        (value < state.upper() && points_ % 8 == 0)) {
      state.offer(x);
    }
  }

  // Descent cannot find the tip of a cusp to the last bit, but tips tend to lie at round numbers.
  void try_round_point(const Box& box, SearchState& state) {
    guess_.resize(box.lower.size());
    std::ranges::transform(box.lower, box.upper, guess_.begin(), round_number);
    consider(guess_, formula_.enclose(guess_.data()).upper, state);
  }

  // Whether rounding errors are far smaller towards the origin than at the centre, as in sin(x^16).
  bool has_clear_part(const Box& box, Interval at_centre) {
    guess_.resize(box.lower.size());
    std::ranges::transform(box.lower, box.upper, guess_.begin(),
                           [](double lower, double upper) { return std::clamp(0.0, lower, upper); });
    const Interval value = formula_.enclose(guess_.data());
    const double noise = value.upper - value.lower;
    return noise > 0 && is_finite(at_centre) && noise < 1e-3 * (at_centre.upper - at_centre.lower);
  }

  bool choose_faces(FormulaRegion& region) const {
    const Box& box = region.box;
    for (int l = 0; l < box.dimension(); ++l) {
      if (box.lower[l] == box.upper[l] || (keep_ties_ ? has_zero : straddles)(gradient_[l])) continue;
      region.faces.push_back({l, gradient_[l].lower >= 0 ? box.lower[l] : box.upper[l]});
    }
    return !region.faces.empty();
  }

  // Narrows if that leaves at most `share` of some side.
  bool choose_narrowing(FormulaRegion& region, double level, double share) const {
    for (int l = 0; l < region.box.dimension(); ++l) {
      if (half_width(narrowed_, l) >= share * half_width(region.box, l)) continue;
      region.step = Step::narrow;
      region.point = level;
      region.narrowed = narrowed_;
      return true;
    }
    return false;
  }

  // Raises the bound by the quadratic model about centre_, and records what a checker needs to do the same.
  bool try_model(FormulaRegion& region, double level, SearchState& state) {
    const Box& box = region.box;
    if (!model_.build(box, values_, rates_, centre_, at_centre_)) return false;
    const double lower = quadratic_.bound(model_.quadratic(), level, 1e-4 * state.tolerance());
    if (lower == -kInfinity) return false;
    const auto& axes = model_.free_axes();
    if (lower > region.lower) {
      region.lower = lower;
      region.hint.clear();
      region.hint.reserve(3 * axes.size() + sparsity_->kinks.size());
      for (const int l : axes) region.hint.push_back(centre_[l]);
      for (const double z : quadratic_.point()) region.hint.push_back(z);
      for (const double m : quadratic_.diagonal()) region.hint.push_back(m);
      for (const int k : sparsity_->kinks) region.hint.push_back(model_.weights()[k]);
    }
    if (region.lower >= state.threshold()) return true;
    const auto& offsets = model_.crease().empty() ? quadratic_.point() : model_.crease();
    guess_ = centre_;
    for (std::size_t i = 0; i < axes.size(); ++i) {
      guess_[axes[i]] = std::clamp(centre_[axes[i]] + offsets[i], box.lower[axes[i]], box.upper[axes[i]]);
    }
    consider(guess_, formula_.value(guess_.data(), nullptr), state);
    return true;
  }

  bool bound_by_model(FormulaRegion& region, double level, SearchState& state) {
    if (!try_model(region, level, state)) return false;
    const bool convex = std::ranges::all_of(quadratic_.diagonal(), [](double m) { return m >= 0; });
    if (region.lower >= state.threshold() || !convex || !model_.crease().empty()) return true;
    // A convex model about the box's own minimiser loses nothing.
    centre_ = descend(formula_, region.box, guess_, state.monitor()).x;
    consider(centre_, evaluate(tape_, centre_.data(), centre_.data(), at_centre_).upper, state);
    return try_model(region, level, state);
  }

  // How much of the bound's weakness each axis accounts for.
  void score_axes(const Box& box, bool modelled) {
    scores_.resize(gradient_.size());
    for (int l = 0; l < box.dimension(); ++l) {
      scores_[l] = (gradient_[l].upper - gradient_[l].lower) * half_width(box, l);
    }
    if (!std::ranges::all_of(scores_, [](double score) { return score < kInfinity; })) {
      // At a cusp the error falls like the root of the width. The other axes must not starve meanwhile.
      for (int l = 0; l < box.dimension(); ++l) {
        const double share = half_width(box, l) / (half_width(whole_, l) + kUnderflow);
        scores_[l] = scores_[l] < kInfinity ? share : std::sqrt(share);
      }
      return;
    }
    if (!modelled) return;
    // The curvature that the model gave away counts as much as the spread of the gradient.
    const Quadratic& q = model_.quadratic();
    const auto loss = [&](int i) {
      return (model_.spread()[i] - std::min(quadratic_.diagonal()[i], 0.0)) * q.widths[i] * q.widths[i];
    };
    double total = 0;
    for (int i = 0; i < q.size; ++i) total += loss(i);
    const double scale = std::accumulate(scores_.begin(), scores_.end(), 0.0) / total;
    for (int i = 0; i < q.size && std::isfinite(scale); ++i)
      scores_[model_.free_axes()[i]] += scale * loss(i);
  }

  // Cuts the axis with the highest score. Without scores, the widest.
  void choose_split(FormulaRegion& region, bool scored) const {
    region.step = Step::leaf;
    std::pair best{-1.0, 0.0};
    for (int l = 0; l < region.box.dimension(); ++l) {
      const Interval side{region.box.lower[l], region.box.upper[l]};
      const double point = kink_at_zero_[l] && straddles(side) ? 0 : cut_point(side.lower, side.upper);
      if (point == side.lower || point == side.upper) continue;
      const std::pair rank{scored && !std::isnan(scores_[l]) ? scores_[l] : 0, half_width(region.box, l)};
      if (!(rank > best)) continue;
      best = rank;
      region.step = Step::split;
      region.axis = l;
      region.point = point;
    }
  }

  // The test costs a fifth of a box, so a long run of failures makes it rarer.
  bool found_concave(int axis) {
    if (++since_concavity_test_ <= std::min(not_concave_ / 16, 15L)) return false;
    since_concavity_test_ = 0;
    not_concave_ = is_concave(axis) ? 0 : not_concave_ + 1;
    return not_concave_ == 0;
  }

  // Whether the second derivative along the axis is at most zero, by forward differentiation.
  bool is_concave(int axis) {
    Intervals& first = adjoints_;
    Intervals& second = allowed_;
    for (std::size_t k = 0; k < tape_.size(); ++k) {
      const Node& node = tape_[k];
      first[k] = exactly(node.operation == Operation::variable && node.integer == axis ? 1 : 0);
      second[k] = {};
      if (is_leaf(node)) continue;
      const int a = node.left;
      const int b = node.right;
      if (std::ranges::all_of(std::initializer_list{first[a], first[b], second[a], second[b]}, is_zero))
        continue;
      if (is_affine(node)) {
        const bool sum = node.operation == Operation::add;
        first[k] = sum ? first[a] + first[b] : -first[a];
        second[k] = sum ? second[a] + second[b] : -second[a];
        continue;
      }
      if (is_kink(node) && straddles(lead(node, values_[a], values_[b]))) return false;
      const Partials& slope = rates_[k];
      const Curvature bend = curvature(node, values_[a], values_[b], values_[k]);
      first[k] = slope.a * first[a] + slope.b * first[b];
      second[k] = slope.a * second[a] + slope.b * second[b] + bend.aa * square(first[a]) +
                  exactly(2) * bend.ab * first[a] * first[b] + bend.bb * square(first[b]);
      if (!is_finite(first[k]) || !is_finite(second[k])) return false;
    }
    if (!is_finite(first.back()) || !is_finite(second.back())) return false;
    return keep_ties_ ? second.back().upper < 0 : second.back().upper <= 0;
  }

  const Formula& formula_;
  const Box& whole_;
  Tape tape_;
  std::shared_ptr<const Sparsity> sparsity_;
  Model model_;
  QuadraticBound quadratic_;
  bool keep_ties_;
  std::vector<bool> kink_at_zero_;
  long points_ = 0;
  long next_descent_ = 24;
  long not_concave_ = 0;
  long since_concavity_test_ = 0;
  Box narrowed_;
  std::vector<double> centre_, guess_, scores_;
  Intervals values_, at_centre_, allowed_, adjoints_, gradient_;
  Rates rates_;
};

}  // namespace
}  // namespace graph

BounderFactory make_formula_bounder(const Formula& formula, const Box& box, bool keep_ties) {
  const auto sparsity = std::make_shared<const graph::Sparsity>(formula.nodes());
  return [&formula, &box, sparsity, keep_ties] {
    return std::make_unique<graph::FormulaBounder>(formula, box, sparsity, keep_ties);
  };
}

}  // namespace infimum
