// Bounds each box by its relaxation, chooses the cut, and spends a share of the work on descents.
#include "bound/squares/bounder.hpp"

#include <numeric>

#include "bound/squares/relaxation.hpp"
#include "fit/marquardt.hpp"

namespace infimum {
namespace fitting {
namespace {

// Descents get as much work as bounds at first, and later this share of it.
constexpr double kEarlyWork = 1.5e8;
constexpr double kLateShare = 0.08;
constexpr int kFirstDescents = 6;
// No cut removes the loss at a pole or a jump. After so many tries, each more halves that axis's claim.
constexpr int kFreeFailures = 6;

struct FitRegion final : Region {
  // What the last cut of an axis was meant to gain, and how many cuts in a row have failed to.
  struct Record {
    float loss = 0;
    int failures = 0;
  };

  std::size_t bytes() const override { return 2 * x.size() * sizeof(double); }

  std::vector<double> x;  // the relaxation's point
  std::vector<Record> cuts;
  int last_axis = -1;
  int axis = -1;  // where to cut; -1 for nowhere
  double point = 0;
};

// What the threads know of the best point.
struct Findings {
  std::mutex mutex;
  Point best;
  std::atomic<double> noise{0};  // the width of its value's enclosure
  std::atomic<std::uint64_t> streams{0};
};

class SquaresBounder final : public Bounder {
 public:
  SquaresBounder(const Model& model, const Box& whole, const Settings& settings,
                 std::shared_ptr<Findings> findings)
      : model_(model),
        whole_(whole),
        starts_(settings.starts),
        findings_(std::move(findings)),
        random_(settings.seed, ++findings_->streams),
        records_(model.chunks().size() * std::max(model.plain().width, Relaxation::width(model))),
        relaxation_(model, records_),
        marquardt_(model, whole, records_) {}

  RegionPtr root(const Box& box, SearchState& state) override {
    auto region = std::make_unique<FitRegion>();
    region->box = box;
    region->x = centre_of(box);
    region->cuts.resize(box.dimension());
    for (auto at = starts_.begin(); at != starts_.end(); at += box.dimension()) {
      descend({at, at + box.dimension()}, state);
    }
    for (int k = 0; k < kFirstDescents; ++k) descend(random_start(), state);
    return region;
  }

  void bound(Region& base, SearchState& state) override {
    auto& region = static_cast<FitRegion&>(base);
    const Interval offset = model_.offset();
    const double goal = add_up(state.threshold(), -offset.lower);
    region.lower = std::max(region.lower, offset.lower);
    choose_widest(region);
    if (region.lower >= state.threshold()) return;
    const double squares = relaxation_.bound(region.box, goal, state.tolerance(), region.x);
    region.lower = std::max(region.lower, add_down(squares, offset.lower));
    double guess = kInfinity;
    if (squares < goal) {
      relaxation_.find_losses(goal, losses_);
      const double total = std::accumulate(losses_.axes.begin(), losses_.axes.end(), 0.0);
      guess = relaxation_.value() + total + losses_.rounding + offset.upper;
      if (!state.locating() || region.lower < state.upper() - state.tolerance())
        choose_cut(region, goal, total, state);
    }
    const std::uint64_t work = relaxation_.take_work();
    state.count(work);
    bounding_work_ += static_cast<double>(work);
    if (guess < state.threshold()) descend(region.x, state);
    const double allowed = kLateShare * bounding_work_ + std::min(bounding_work_, kEarlyWork);
    if (descent_work_ < allowed && !state.locating()) {
      descend(squares < goal && random_.bits() % 3 == 0 ? region.x : random_start(), state);
    }
  }

  Branch branch(Region& base, SearchState& /*state*/) override {
    auto& region = static_cast<FitRegion&>(base);
    if (region.axis < 0) return {};
    Branch branch{.step = Step::split, .axis = region.axis, .point = region.point};
    for (RegionPtr* slot : {&branch.first, &branch.second}) {
      auto child = std::make_unique<FitRegion>();
      child->box = region.box;
      (slot == &branch.first ? child->box.upper : child->box.lower)[region.axis] = region.point;
      child->x = region.x;
      child->cuts = region.cuts;
      child->last_axis = region.axis;
      *slot = std::move(child);
    }
    return branch;
  }

 private:
  static std::vector<double> centre_of(const Box& box) {
    std::vector<double> x(box.dimension());
    for (int l = 0; l < box.dimension(); ++l) x[l] = midpoint(box.lower[l], box.upper[l]);
    return x;
  }

  // A fresh point, or the best one with a few coordinates drawn afresh.
  std::vector<double> random_start() {
    std::vector<double> x;
    if (random_.bits() % 2 == 0) {
      const std::scoped_lock lock(findings_->mutex);
      x = findings_->best.x;
    }
    const double share = x.empty() ? 1 : 0.4;
    x.resize(whole_.dimension());
    for (int l = 0; l < whole_.dimension(); ++l) {
      if (random_.uniform() < share) x[l] = spread_sample(whole_.lower[l], whole_.upper[l], random_);
    }
    return x;
  }

  void descend(std::vector<double> x, SearchState& state) {
    for (int l = 0; l < whole_.dimension(); ++l)
      x[l] = std::isnan(x[l]) ? whole_.lower[l] : std::clamp(x[l], whole_.lower[l], whole_.upper[l]);
    const Point end = marquardt_.descend(std::move(x), state.upper(), state.monitor());
    const std::uint64_t work = marquardt_.take_work();
    state.count(work);
    descent_work_ += static_cast<double>(work);
    {
      const std::scoped_lock lock(findings_->mutex);
      const double best = findings_->best.value;
      if (!(end.value < (best < kInfinity ? best - 1e-12 * std::abs(best) : best))) return;
      findings_->best = end;
    }
    const Interval value = model_.enclose(end.x.data());
    if (!graph::is_finite(value)) return;
    if (value.lower <= state.upper()) findings_->noise = value.upper - value.lower;
    if (value.upper < state.upper()) state.offer(end.x);
  }

  bool is_linear(int axis) const { return std::ranges::binary_search(model_.linear(), axis); }

  // Halves the axis, by magnitude if it spans several. False if it is too short.
  static bool halve(FitRegion& region, int axis) {
    const double lower = region.box.lower[axis];
    const double upper = region.box.upper[axis];
    const double mean = std::sqrt(std::abs(lower)) * std::sqrt(std::abs(upper));
    const bool wide = lower > 0 ? upper > 4 * lower : upper < 0 && lower < 4 * upper;
    return cut(region, axis, wide ? std::copysign(mean, lower) : midpoint(lower, upper));
  }

  static bool cut(FitRegion& region, int axis, double point) {
    if (!(region.box.lower[axis] < point && point < region.box.upper[axis])) return false;
    region.axis = axis;
    region.point = point;
    return true;
  }

  // Cuts at zero, or else takes off most of what lies far from the relaxation's point.
  static bool trim(FitRegion& region, int axis) {
    const double lower = region.box.lower[axis];
    const double upper = region.box.upper[axis];
    const double x = region.x[axis];
    const double far = x - lower > upper - x ? lower : upper;
    const double keep = 0.2;
    return cut(region, axis, 0) || cut(region, axis, (1 - keep) * x + keep * far) || halve(region, axis);
  }

  void choose_widest(FitRegion& region) const {
    region.axis = -1;
    double most = 0;
    for (int l = 0; l < whole_.dimension(); ++l) {
      const double share = (0.5 * region.box.upper[l] - 0.5 * region.box.lower[l]) /
                           (0.5 * whole_.upper[l] - 0.5 * whole_.lower[l] + kUnderflow);
      if (share > most && halve(region, l)) most = share;
    }
  }

  void choose_cut(FitRegion& region, double goal, double total, SearchState& state) {
    const double value = relaxation_.value();
    const bool rounded = total < 0.25 * losses_.rounding;
    const bool inexact =
        value >= goal || (rounded && losses_.gap > losses_.rounding && value > losses_.rounding);
    if (!state.locating() && (state.upper() - region.lower <= 2 * findings_->noise ||
                              (rounded && !inexact && value + 2 * losses_.rounding >= goal))) {
      region.axis = -1;
      return;
    }
    if (inexact && losses_.widest >= 0 && losses_.gap > total && trim(region, losses_.widest)) {
      return;
    }
    if (region.last_axis >= 0) {
      FitRegion::Record& last = region.cuts[region.last_axis];
      last.failures = losses_.axes[region.last_axis] / goal > 0.9 * last.loss ? last.failures + 1 : 0;
    }
    double most = 0;
    for (int l = 0; l < whole_.dimension(); ++l) {
      const double score = std::ldexp(losses_.axes[l], std::min(kFreeFailures - region.cuts[l].failures, 0));
      if (score > most && (is_linear(l) ? trim(region, l) : halve(region, l))) most = score;
    }
    if (region.axis >= 0)
      region.cuts[region.axis].loss = static_cast<float>(losses_.axes[region.axis] / goal);
  }

  const Model& model_;
  const Box& whole_;
  std::vector<double> starts_;
  std::shared_ptr<Findings> findings_;
  Random random_;
  Record records_;
  Relaxation relaxation_;
  Marquardt marquardt_;
  Losses losses_;
  double bounding_work_ = 0;
  double descent_work_ = 0;
};

}  // namespace
}  // namespace fitting

BounderFactory make_squares_bounder(const fitting::Model& model, const Box& box, const Settings& settings) {
  return [&model, &box, settings, findings = std::make_shared<fitting::Findings>()] {
    return std::make_unique<fitting::SquaresBounder>(model, box, settings, findings);
  };
}

}  // namespace infimum
