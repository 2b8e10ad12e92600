// Bounds each box by its relaxation, and has the cut chosen. With many rows, a sample of them goes first, and
// spares the others the boxes that must be cut anyway.
#include "bound/squares/bounder.hpp"

#include "bound/squares/branching.hpp"
#include "bound/squares/descents.hpp"

namespace infimum {
namespace fitting {
namespace {

constexpr int kFirstDescents = 6;

class SquaresBounder final : public Bounder {
 public:
  SquaresBounder(const Model& model, const Box& whole, const Settings& settings,
                 std::shared_ptr<Findings> findings)
      : model_(model),
        whole_(whole),
        starts_(settings.starts),
        findings_(std::move(findings)),
        records_(model.chunks().size() * std::max(model.plain().width, Relaxation::width(model))),
        relaxation_(model, records_),
        descents_(model, whole, records_, *findings_, settings.seed) {
    if (model.sample() != nullptr) sampled_.emplace(*model.sample(), records_);
  }

  RegionPtr root(const Box& box, SearchState& state) override {
    auto region = std::make_unique<FitRegion>();
    region->box = box;
    for (int l = 0; l < box.dimension(); ++l) region->x.push_back(midpoint(box.lower[l], box.upper[l]));
    region->cuts.resize(box.dimension());
    for (auto at = starts_.begin(); at != starts_.end() && !state.monitor().stopped();
         at += box.dimension()) {
      descents_.descend({at, at + box.dimension()}, state);
    }
    for (int k = 0; k < kFirstDescents && !state.monitor().stopped(); ++k) descents_.explore({}, state);
    return region;
  }

  void bound(Region& base, SearchState& state) override {
    auto& region = static_cast<FitRegion&>(base);
    raise(region, 0);
    // The threshold may yet rise, and the search may then branch on a region that seemed finished.
    cut_widest(region, whole_);
    if (region.lower >= state.threshold()) return;
    const double goal = add_up(state.threshold(), -model_.offset().lower);
    if (!sampled_ || state.locating() || !is_decided_by_sample(*sampled_, region, goal))
      relax(region, goal, state);
    const std::uint64_t work = relaxation_.take_work() + (sampled_ ? sampled_->take_work() : 0);
    state.count(work);
    descents_.keep_up(work, region.lower < state.threshold() ? region.x : std::vector<double>(), state);
  }

  Branch branch(Region& region, SearchState& /*state*/) override {
    return take_cut(static_cast<FitRegion&>(region));
  }

 private:
  void raise(FitRegion& region, double squares) const {
    region.lower = std::max(region.lower, add_down(squares, model_.offset().lower));
  }

  // The sample's squares are among the model's, so its bound holds too. True if that reaches the goal, or if
  // the relaxation is too loose to, by more than fitting the sample's noise explains.
  bool is_decided_by_sample(Relaxation& sampled, FitRegion& region, double goal) {
    const double level = goal * findings_->sampled_share;
    if (!(level > 0 && level < kInfinity)) return false;
    const double squares = sampled.bound(region.box, level, 1e-6 * level, region.x);
    raise(region, squares);
    if (squares >= level) return squares >= goal;
    const double margin = 2 * model_.dimension() * level / static_cast<double>(model_.sample()->rows());
    const double shortfall = level - sampled.value();
    sampled.find_losses(level, losses_);
    if (!(shortfall > margin && losses_.total > 0.5 * shortfall)) return false;
    cut_weakest(region, losses_, model_.linear(), level);
    return region.axis >= 0;
  }

  void relax(FitRegion& region, double goal, SearchState& state) {
    const double squares = relaxation_.bound(region.box, goal, state.tolerance(), region.x);
    raise(region, squares);
    if (squares >= goal) return;
    relaxation_.find_losses(goal, losses_);
    const double value = relaxation_.value();
    if (value + losses_.total + losses_.rounding < goal) descents_.descend(region.x, state);
    if (state.locating() && region.lower >= state.upper() - state.tolerance()) return;

    const bool rounded = losses_.total < 0.25 * losses_.rounding;
    // The relaxation is good enough, but v is not.
    const bool inexact = value >= goal || (rounded && std::min(losses_.gap, value) > losses_.rounding);
    const bool drowned = state.upper() - region.lower <= 2 * findings_->noise ||
                         (rounded && !inexact && value + 2 * losses_.rounding >= goal);
    if (drowned && !state.locating()) {
      region.axis = -1;
    } else if (!(inexact && losses_.widest >= 0 && losses_.gap > losses_.total &&
                 trim(region, losses_.widest))) {
      cut_weakest(region, losses_, model_.linear(), goal);
    }
  }

  const Model& model_;
  const Box& whole_;
  std::vector<double> starts_;
  std::shared_ptr<Findings> findings_;
  Record records_;
  Relaxation relaxation_;
  std::optional<Relaxation> sampled_;
  Descents descents_;
  Losses losses_;
};

}  // namespace
}  // namespace fitting

BounderFactory make_squares_bounder(const fitting::Model& model, const Box& box, const Settings& settings) {
  return [&model, &box, settings, findings = std::make_shared<fitting::Findings>()] {
    return std::make_unique<fitting::SquaresBounder>(model, box, settings, findings);
  };
}

}  // namespace infimum
