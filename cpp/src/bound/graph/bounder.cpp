// Tries the bounds of a formula on a box, cheapest first, looks for good points, and has the next step
// chosen.
#include "bound/graph/bounder.hpp"

#include <mutex>
#include <optional>
#include <utility>

#include "bound/graph/branching.hpp"
#include "bound/graph/narrowing.hpp"
#include "bound/graph/waves.hpp"
#include "local/descent.hpp"
#include "search/clusters.hpp"

namespace infimum {
namespace graph {
namespace {

// The work of each part, per operation of the formula.
constexpr std::uint64_t kRangeWork = 50;
constexpr std::uint64_t kMeanValueWork = 100;
constexpr std::uint64_t kModelWork = 200;
constexpr std::uint64_t kKinkWork = 25;
constexpr std::uint64_t kProductWork = 6;   // per product of two slopes
constexpr std::uint64_t kMatrixWork = 100;  // per entry of the quadratic

// Whether rounding, as seen in the enclosure of the value at one point, leaves nothing to gain by cutting.
bool is_drowned(double lower, Interval value, double threshold) {
  const double noise = value.upper - value.lower;
  if (!std::isfinite(noise)) return value.lower == -kInfinity;
  return value.lower - lower <= (value.lower < threshold ? noise : noise / 64);
}

// How many products of two slopes one model takes.
std::uint64_t slope_products(Tape tape, const Sparsity& sparsity) {
  if (!sparsity.affordable) return 0;
  const auto axes = [&](int k) { return sparsity.starts[k + 1] - sparsity.starts[k]; };
  std::uint64_t products = 0;
  for (const int k : sparsity.nonlinear) products += axes(tape[k].left) * axes(tape[k].right);
  return products;
}

// What is known of the formula. Threads share it.
class Structure {
 public:
  Structure(Tape tape, const Box& whole) : waves(tape, whole), tape_(tape) {}

  // Many searches end before they need this.
  const Sparsity& sparsity() {
    const std::scoped_lock lock(mutex_);
    return sparsity_ ? *sparsity_ : sparsity_.emplace(tape_);
  }

  const Waves waves;

 private:
  Tape tape_;
  std::mutex mutex_;
  std::optional<Sparsity> sparsity_;
};

class FormulaBounder final : public Bounder {
 public:
  FormulaBounder(const Formula& formula, const Box& whole, std::shared_ptr<Structure> structure,
                 bool keep_ties)
      : formula_(formula),
        structure_(std::move(structure)),
        first_(formula.nodes(), formula.dimension()),
        brancher_(formula.nodes(), whole, keep_ties) {
    if (structure_->waves.size() > 0) waves_ = std::make_unique<WaveBound>(structure_->waves);
  }

  RegionPtr root(const Box& box, SearchState& /*state*/) override {
    return std::make_unique<FormulaRegion>(box);
  }

  void bound(Region& base, SearchState& state) override {
    auto& region = static_cast<FormulaRegion&>(base);
    if (!region.faces.empty()) return;
    const Box& box = region.box;
    const auto finished = [&](double lower) {
      region.lower = std::max(region.lower, lower);
      return region.lower >= state.threshold();
    };
    // The threshold may yet rise, and the search may then branch on a region that seemed finished.
    brancher_.choose_widest(region);
    if (waves_ && bound_by_waves(region, state)) return;
    state.count(kRangeWork * first_.tape.size());
    if (finished(first_.range_bound(box))) return;

    // Aiming a little above the threshold costs next to nothing, and keeps the final bracket tight.
    const double threshold = state.threshold();
    const double level = std::clamp(state.upper(), threshold, threshold + state.tolerance());
    narrowed_ = box;
    if (!narrow(first_.tape, first_.values, level, allowed_, narrowed_)) {
      finished(level);
      return;
    }

    state.count(kMeanValueWork * first_.tape.size());
    const double by_slopes = first_.mean_value_bound(box);
    const Interval value = first_.frozen ? formula_.enclose(first_.centre.data()) : first_.at_centre.back();
    consider(first_.centre, value.upper, state);
    if (finished(by_slopes)) return;
    if (brancher_.choose_faces(region, first_.gradient) || choose_narrowing(region, narrowed_, level, 0.25))
      return;

    if (!second_) {
      second_ = std::make_unique<SecondOrder>(first_.tape, box.dimension(), structure_->sparsity());
      if (Means::may_occur(first_.tape)) means_ = std::make_unique<Means>(first_.tape);
    }
    if (means_ && bound_by_means(region, level, state)) return;
    const bool modelled = bound_by_model(region, level, state);
    if (!modelled) try_round_point(box, state);
    if (region.lower >= state.threshold() || choose_narrowing(region, narrowed_, level, 0.75)) return;
    if (!state.locating() && !first_.frozen && is_drowned(region.lower, value, threshold) &&
        !has_clear_part(box, value)) {
      if (!cut_uneven_rounding(region, state)) region.step = Step::leaf;
      return;
    }
    const bool shrink_all = state.locating() && region.lower >= state.upper() - state.tolerance();
    if (!shrink_all) brancher_.choose_weakest(region, first_.gradient, modelled ? second_.get() : nullptr);
    brancher_.try_ends(region, first_);
  }

  Branch branch(Region& region, SearchState& /*state*/) override {
    return take_step(static_cast<FormulaRegion&>(region));
  }

 private:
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

  // Rounding that drowns the centre may fade towards a face, as in |x - 4| sin(y^3) for a large y. This looks
  // at each face, tries the corner where the better ones meet, and cuts the axis along which rounding varies
  // most. Rounding also varies by chance, so only the first few regions get this.
  bool cut_uneven_rounding(FormulaRegion& region, SearchState& state) {
    // Of |x - z| at the ends and the middle of an interval around z, the largest is 3 times the least or
    // more.
    constexpr double kLeastRatio = 2.5;
    const Box& box = region.box;
    probes_left_ -= box.dimension();
    if (probes_left_ < 0) return false;
    std::vector<double> x(box.lower.size());
    std::ranges::transform(box.lower, box.upper, x.begin(),
                           [](double a, double b) { return midpoint(a, b); });
    guess_ = x;
    const Interval middle = formula_.enclose(x.data());
    double most = kLeastRatio;
    for (int l = 0; l < box.dimension(); ++l) {
      const double cut = std::exchange(x[l], box.lower[l]);
      const Interval below = formula_.enclose(x.data());
      x[l] = box.upper[l];
      const Interval above = formula_.enclose(x.data());
      x[l] = cut;
      guess_[l] = below.upper <= above.upper ? box.lower[l] : box.upper[l];
      const auto [quiet, loud] =
          std::minmax({below.upper - below.lower, middle.upper - middle.lower, above.upper - above.lower});
      const bool matters = loud > state.tolerance() && loud < kInfinity;
      if (!matters || !(loud > most * quiet) || cut == box.lower[l] || cut == box.upper[l]) continue;
      most = loud / quiet;
      region.step = Step::split;
      region.axis = l;
      region.point = cut;
    }
    if (formula_.enclose(guess_.data()).upper < state.upper()) state.offer(guess_);
    return most > kLeastRatio;
  }

  // True if that finishes the region, or if the other bounds are not worth trying on so wide a box.
  bool bound_by_waves(FormulaRegion& region, SearchState& state) {
    const double lower = waves_->bound(region.box, state.threshold());
    state.count(waves_->work());
    if (lower > region.lower) {
      region.lower = lower;
      waves_->write_hint(region.hint);
    }
    if (region.lower >= state.threshold()) return true;
    if (!waves_->is_wide()) return false;
    brancher_.choose_highest(region, waves_->turns());
    consider(centre_of(region.box), waves_->middle_value(), state);
    return true;
  }

  // True if the model with concave geometric means finishes the region.
  bool bound_by_means(FormulaRegion& region, double level, SearchState& state) {
    if (!try_model(region, level, state, means_.get())) return false;
    // A model without any curvature gets a trace of the negative kind.
    if (region.lower < state.threshold() && second_->is_smooth_and_convex(-1e-200)) {
      const std::vector<double> middle = first_.centre;
      first_.centre = descend(formula_, region.box, middle, state.monitor()).x;
      consider(first_.centre, first_.evaluate_centre().upper, state);
      try_model(region, level, state, means_.get());
      first_.centre = middle;
      first_.evaluate_centre();
    }
    return region.lower >= state.threshold();
  }

  // Each kink that crosses the box takes a gradient of its own, and a full matrix takes factorisations.
  std::uint64_t model_work() {
    if (sparsity_ == nullptr) {
      sparsity_ = &structure_->sparsity();
      products_ = slope_products(first_.tape, *sparsity_);
    }
    if (!sparsity_->affordable) return 0;
    const auto crossing = std::ranges::count_if(sparsity_->kinks, [&](int k) {
      const Node& node = first_.tape[k];
      const Interval a = first_.values[node.left];
      const Interval b = is_binary(node) ? first_.values[node.right] : Interval{0, 0};
      return a.lower < b.upper && b.lower < a.upper;
    });
    const std::uint64_t n = second_->free_axes();
    return (kModelWork + kKinkWork * crossing) * first_.tape.size() + kMatrixWork * n * n +
           kProductWork * products_ + (products_ >= n * n ? n * n * n : 0);
  }

  // Raises the bound by the quadratic model about the centre. False if there is none.
  bool try_model(FormulaRegion& region, double level, SearchState& state, Means* means = nullptr) {
    const double lower = second_->bound(region.box, first_, level, 1e-4 * state.tolerance(), means);
    // A model may fail at any stage.
    state.count(model_work() / (lower == -kInfinity ? 2 : 1));
    if (lower == -kInfinity) return false;
    if (lower > region.lower) {
      region.lower = lower;
      second_->write_hint(first_, region.hint);
    }
    if (region.lower >= state.threshold()) return true;
    second_->lowest_point(region.box, first_, guess_);
    consider(guess_, formula_.value(guess_.data(), nullptr), state);
    return true;
  }

  bool bound_by_model(FormulaRegion& region, double level, SearchState& state) {
    if (!try_model(region, level, state)) return false;
    if (region.lower >= state.threshold() || !second_->is_smooth_and_convex()) return true;
    // A convex model about the box's own minimiser loses nothing.
    first_.centre = descend(formula_, region.box, guess_, state.monitor()).x;
    consider(first_.centre, first_.evaluate_centre().upper, state);
    return try_model(region, level, state);
  }

  const Formula& formula_;
  std::shared_ptr<Structure> structure_;
  FirstOrder first_;
  std::unique_ptr<SecondOrder> second_;
  Brancher brancher_;
  std::unique_ptr<WaveBound> waves_;
  std::unique_ptr<Means> means_;
  const Sparsity* sparsity_ = nullptr;
  std::uint64_t products_ = 0;
  long probes_left_ = 512;
  long points_ = 0;
  long next_descent_ = 24;
  Box narrowed_;
  Intervals allowed_;
  std::vector<double> guess_;
};

}  // namespace
}  // namespace graph

BounderFactory make_formula_bounder(const Formula& formula, const Box& box, bool keep_ties) {
  const auto structure = std::make_shared<graph::Structure>(formula.nodes(), box);
  return [&formula, &box, structure, keep_ties] {
    return std::make_unique<graph::FormulaBounder>(formula, box, structure, keep_ties);
  };
}

}  // namespace infimum
