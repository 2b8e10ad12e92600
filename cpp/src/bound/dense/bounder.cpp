// A region inherits its patch from its parent by halving, and drops terms as they fade. When the error so
// gathered stands in the way, the patch is expanded again from the series, in double-double if need be.
#include "bound/dense/bounder.hpp"

#include <algorithm>
#include <string>

#include "bound/dense/branching.hpp"
#include "bound/dense/patch_bound.hpp"
#include "core/thread_pool.hpp"
#include "series/product_sum.hpp"

namespace infimum {
namespace {

// Terms are dropped while their size is this share of what the region's bound still lacks. A periodic
// function's error starts larger, so it gets the smaller share.
constexpr double kPolynomialDropShare = 3e-3;
constexpr double kPeriodicDropShare = 5e-4;
// A new expansion aims at this share of the same, or of the radius that it replaces.
constexpr double kPolynomialExpansionShare = 2e-6;
constexpr double kPeriodicExpansionShare = 2e-3;
// A periodic function is first expanded on boxes small enough for these limits.
constexpr int kMaxNodes = 32;
constexpr double kPeriodicSize = 12000;
// A smaller polynomial is solved before a scan for good points would pay.
constexpr std::size_t kScannedSize = 10000;
// The work of cutting and bounding a patch, and of expanding one, per coefficient.
constexpr std::uint64_t kPatchWork = 2;
constexpr std::uint64_t kExpansionWork = 20;
constexpr std::uint64_t kQuadraticWork = 3500;  // per patch

struct DenseRegion final : Region {
  std::size_t bytes() const override {
    return sizeof(double) * (patch.capacity + patch.slabs.capacity() + 2 * patch.axes.size());
  }
  void shed() override { patch = {}; }

  Patch patch;
  // What bound() found: the lower bound on p, and the least value of p that it saw.
  double estimate = -kInfinity;
  double witness = kInfinity;
  // The radius and the variation just after the last expansion.
  double fresh_radius = kInfinity;
  double fresh_variation = kInfinity;
  bool coarse = false;  // that radius was chosen, not forced by rounding
};

// The sum of each term's least value, for a periodic function.
double termwise_bound(const Series& series) {
  if (const auto* mixture = dynamic_cast<const KernelMixture*>(&series)) {
    double bound = mixture->constant();
    for (const double weight : mixture->weights()) bound = add_down(bound, std::min(weight, 0.0));
    return bound;
  }
  const auto* fourier = dynamic_cast<const FourierPolynomial*>(&series);
  if (fourier == nullptr) return -kInfinity;
  double bound = -fourier->radius();
  auto row = fourier->indices().begin();
  for (std::size_t k = 0; k < fourier->cosines().size(); ++k, row += series.dimension()) {
    const double a = fourier->cosines()[k];
    const double b = fourier->sines()[k];
    const bool constant =
        std::all_of(row, row + series.dimension(), [](int frequency) { return frequency == 0; });
    bound = add_down(bound, constant ? a : -libm_up(std::hypot(a, b)));
  }
  return bound;
}

// What all threads know of the series.
struct Plan {
  const Series& series;
  std::vector<int> degrees;  // empty unless it is a polynomial
  std::size_t max_size;
  std::size_t spare_bytes;  // for each thread
  bool lossless;            // expanding again would cost far more than carrying small terms along
};

class DenseBounder final : public Bounder {
 public:
  explicit DenseBounder(Plan plan)
      : plan_(std::move(plan)), expander_(plan_.series), cutter_(plan_.spare_bytes) {}

  RegionPtr root(const Box& box, SearchState& /*state*/) override {
    auto region = std::make_unique<DenseRegion>();
    region->box = box;
    region->lower = termwise_bound(plan_.series);
    return region;
  }

  void bound(Region& base, SearchState& state) override {
    auto& region = static_cast<DenseRegion&>(base);
    const bool is_root = polynomial() && !std::isfinite(region.fresh_radius);
    if (region.patch.empty() && !expand(region, polynomial() ? 0 : aim(region, state), state)) return;
    // In many variables the minimum tends to lie near a corner, which random starts miss.
    if (is_root && region.patch.size() >= kScannedSize) {
      const std::vector<double> t = cutter_.lowest_node(region.patch);
      if (cutter_.value(region.patch, t) < state.upper() - state.tolerance()) state.offer(point(region, t));
    }
    examine(region, state);
    if (region.lower >= state.threshold()) cutter_.recycle(region.patch);
  }

  Branch branch(Region& base, SearchState& state) override {
    auto& region = static_cast<DenseRegion&>(base);
    bool renew = region.patch.empty() ? std::isfinite(region.fresh_radius) : stale(region, state);
    for (; renew; renew = stale(region, state)) {
      if (!expand(region, aim(region, state), state)) {
        region.shed();
        break;
      }
      examine(region, state);
      if (region.lower >= state.threshold()) return {};
    }
    if (region.patch.empty()) return split(region, fastest_axis(plan_.series, region.box), 0);
    for (int axis = 0; axis < region.box.dimension(); ++axis) {
      if (const int direction = region.patch.monotony(axis)) return face(region, axis, -direction);
    }
    const int axis = heaviest_axis(region.patch, region.box);
    if (axis < 0 || at_precision_limit(region, state)) {
      if (region.witness < state.upper() + region.patch.radius) state.offer(candidate(region));
      return {};
    }
    double budget =
        (polynomial() ? kPolynomialDropShare : kPeriodicDropShare) * (state.threshold() - region.estimate);
    if (plan_.lossless) budget = std::min(budget, 1e-3 * state.tolerance());
    cutter_.trim(region.patch, budget);
    return split(region, axis, budget);
  }

 private:
  bool polynomial() const { return !plan_.degrees.empty(); }
  static InputError overflow() { return InputError{"the function's values overflow binary64 on this box"}; }

  // The accuracy for a new expansion.
  double aim(const DenseRegion& region, const SearchState& state) const {
    const double lacking = state.threshold() - std::max(region.lower, region.estimate);
    const double share = polynomial() ? kPolynomialExpansionShare : kPeriodicExpansionShare;
    const double wanted =
        share *
        std::min(lacking, region.patch.empty() ? plan_.series.products().total_size() : region.patch.radius);
    return plan_.lossless ? 0 : std::max(wanted, 1e-3 * state.tolerance());
  }

  // Whether the radius is a good part of what the bound lacks, the region may well hold values near the
  // threshold, and a new expansion has a chance to do better.
  static bool stale(const DenseRegion& region, const SearchState& state) {
    const Patch& patch = region.patch;
    const bool hinders = patch.radius > 0.2 * (state.threshold() - region.estimate);
    const bool near = region.witness - 2 * patch.radius < state.threshold();
    const bool changed =
        patch.radius > 2 * region.fresh_radius || patch.variation < 0.25 * region.fresh_variation;
    return hinders && near && (changed || region.coarse) && patch.radius > 0.02 * state.tolerance();
  }

  bool expand(DenseRegion& region, double accuracy, SearchState& state) {
    // A region that has had a patch must get one again, or its refinement would stall.
    const bool first = !polynomial() && !std::isfinite(region.fresh_radius);
    const std::size_t size =
        first ? std::min<std::size_t>(plan_.max_size,
                                      std::max(kPeriodicSize, std::pow(5.0, region.box.dimension())))
              : plan_.max_size;
    std::optional<Expansion> expansion =
        expander_.expand(region.box, accuracy, size, first ? kMaxNodes : 2 * kMaxNodes, false);
    if (!expansion) return false;
    state.count(kExpansionWork *
                (expansion->coefficients.size() + plan_.series.products().coefficients().size()));
    if (!std::isfinite(64 * expansion->radius)) throw overflow();
    Patch patch = cutter_.adopt(*expansion, plan_.degrees);
    // Double-double helps only where the terms of the series cancel on this box.
    const double size_here = patch.variation + std::abs(patch.coefficients[0]);
    const double needed = std::max({2 * accuracy, 0.01 * state.tolerance(), 4 * kUnitRoundoff * size_here});
    if (polynomial() && patch.radius > needed &&
        (patch.radius > 1e-9 * patch.variation || !region.patch.empty())) {
      expansion = expander_.expand(region.box, accuracy, size, kMaxNodes, true);
      if (expansion && expansion->radius < patch.radius) patch = cutter_.adopt(*expansion, plan_.degrees);
    }
    if (!std::isfinite(64 * size_here)) throw overflow();
    const bool improved = region.patch.empty() || patch.radius < 0.5 * region.patch.radius;
    cutter_.recycle(region.patch);
    const double finest =
        std::max(1e-3 * state.tolerance(), kUnitRoundoff * plan_.series.products().total_size());
    region.coarse =
        improved && (polynomial() ? accuracy > 0 && patch.radius <= 2 * accuracy : accuracy > finest);
    region.fresh_radius = patch.radius;
    region.fresh_variation = patch.variation;
    region.patch = std::move(patch);
    return true;
  }

  // Tries the bounds from cheap to dear, and offers a point if the region holds a better one.
  void examine(DenseRegion& region, SearchState& state) {
    const Patch& patch = region.patch;
    const auto raise = [&](double estimate) {
      region.estimate = std::max(region.estimate, estimate);
      const double lower = add_down(estimate, -patch.radius);
      const bool better = lower > region.lower;
      if (better) region.lower = lower;
      return better;
    };
    state.count(kQuadraticWork + kPatchWork * patch.size());
    quadratic_.read(patch);
    region.estimate = -kInfinity;
    if (raise(quadratic_.separable())) region.hint.clear();
    const double rest = quadratic_.rest_size();
    region.witness = region.estimate + 2 * (quadratic_.cross_size() + rest);
    if (region.lower >= state.threshold()) return;

    const double least = quadratic_.descend();
    region.witness = least + rest;
    if (least - 0.25 * rest < state.upper() + 2 * patch.radius) {
      region.witness = cutter_.value(patch, quadratic_.point());
      if (region.witness + patch.radius < state.upper() - 0.005 * state.tolerance())
        state.offer(point(region, quadratic_.point()));
    }
    const bool may_close = least - rest + patch.radius >= state.threshold();
    if ((may_close || rest < 0.1 * quadratic_.cross_size()) && region.lower < state.threshold() &&
        raise(quadratic_.convexified())) {
      region.hint = quadratic_.hint();
    }
  }

  // From [-1, 1]^d to the box.
  static std::vector<double> point(const DenseRegion& region, std::vector<double> x) {
    for (std::size_t l = 0; l < x.size(); ++l) {
      x[l] = 0.5 * (1 - x[l]) * region.box.lower[l] + 0.5 * (1 + x[l]) * region.box.upper[l];
    }
    return x;
  }

  std::vector<double> candidate(const DenseRegion& region) {
    quadratic_.read(region.patch);
    quadratic_.descend();
    return point(region, quadratic_.point());
  }

  // Whether rounding alone keeps the region open, and smaller boxes would round no better.
  bool at_precision_limit(const DenseRegion& region, const SearchState& state) {
    const Patch& patch = region.patch;
    const double noise = patch.radius + 4 * kUnitRoundoff * std::abs(patch.coefficients[0]);
    if (region.coarse && patch.radius > 0.02 * state.tolerance()) return false;
    if (patch.variation <= noise) return true;
    if (state.locating() || region.witness - region.estimate > noise) return false;
    const std::vector<double> x = candidate(region);
    const std::optional<Expansion> at_point = expander_.expand({x, x}, 0, 1, 1, polynomial());
    return at_point && patch.radius <= 64 * (at_point->radius + kUnitRoundoff * std::abs(region.witness));
  }

  static std::unique_ptr<DenseRegion> child(const DenseRegion& parent, Box box, Patch patch) {
    auto region = std::make_unique<DenseRegion>();
    region->box = std::move(box);
    region->patch = std::move(patch);
    region->coarse = parent.coarse;
    region->fresh_radius = parent.fresh_radius;
    region->fresh_variation = parent.fresh_variation;
    return region;
  }

  Branch split(DenseRegion& region, int axis, double budget) {
    if (axis < 0) return {};
    Box& box = region.box;
    std::pair<Patch, Patch> halves;
    if (!region.patch.empty())
      halves = cutter_.halve(region.patch, axis, box.lower[axis], box.upper[axis], budget);
    cutter_.recycle(region.patch);
    Branch branch{.step = Step::split, .axis = axis, .point = midpoint(box.lower[axis], box.upper[axis])};
    branch.first = child(region, box, std::move(halves.first));
    branch.second = child(region, std::move(box), std::move(halves.second));
    branch.first->box.upper[axis] = branch.second->box.lower[axis] = branch.point;
    return branch;
  }

  Branch face(DenseRegion& region, int axis, int side) {
    Box& box = region.box;
    Branch branch{.step = Step::face, .axis = axis, .point = side < 0 ? box.lower[axis] : box.upper[axis]};
    box.lower[axis] = box.upper[axis] = branch.point;
    branch.first = child(region, std::move(box), cutter_.restrict(region.patch, axis, side));
    cutter_.recycle(region.patch);
    return branch;
  }

  Plan plan_;
  Expander expander_;
  PatchCutter cutter_;
  PatchBound quadratic_;
};

}  // namespace

BounderFactory dense_bounders(const Series& series, const Box& box, const Settings& settings) {
  // A step holds a patch, its two halves, an expansion and some spares.
  constexpr std::size_t kPatchesAtOnce = 8;
  constexpr std::size_t kMaxSpareBytes = 1U << 26U;
  constexpr int kCheapDegree = 32;
  box.validate(series.dimension());
  const ProductSum& sum = series.products();
  const std::size_t spare_bytes = std::min<std::size_t>(
      kMaxSpareBytes,
      settings.memory_limit / (16 * static_cast<std::size_t>(thread_count(settings.threads))));
  Plan plan{series, {}, settings.memory_limit / (kPatchesAtOnce * sizeof(double)), spare_bytes, false};
  double size = 1;
  for (int axis = 0; sum.polynomial() && axis < sum.dimension(); ++axis) {
    const int degree =
        box.lower[axis] < box.upper[axis] ? static_cast<int>(sum.level(axis).factors.keys.back()) : 0;
    if (degree > kMaxDenseDegree) {
      throw InputError("the degree in variable " + std::to_string(axis + 1) + " is " +
                       std::to_string(degree) + "; dense splitting goes up to " +
                       std::to_string(kMaxDenseDegree));
    }
    plan.degrees.push_back(degree);
    plan.lossless = plan.lossless || degree > kCheapDegree;
    size *= degree + 1;
  }
  if (size > static_cast<double>(plan.max_size)) {
    throw InputError("the polynomial's coefficient tensor is too large for the memory limit of " +
                     std::to_string(settings.memory_limit) + " bytes: it needs about " +
                     std::to_string(std::llround(std::min(size, 1e15) * kPatchesAtOnce * sizeof(double))));
  }
  return [plan] { return std::make_unique<DenseBounder>(plan); };
}

}  // namespace infimum
