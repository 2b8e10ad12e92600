#include "solve/kernel_regions.hpp"

#include <algorithm>
#include <atomic>

#include "core/random.hpp"
#include "kernel/attempt.hpp"
#include "kernel/spectral_loss.hpp"
#include "kernel/summed.hpp"
#include "search/search.hpp"

namespace infimum::kernel {
namespace {

// A region whose model would take longer than this is cut instead.
constexpr double kRegionSeconds = 0.5;
constexpr size_t kMaxRegionCoefficients = size_t{1} << 19U;

Vector encode_hint(const KernelBound& bound) {
  const KernelModel& model = bound.model;
  Vector hint{bound.delta, static_cast<double>(bound.samples), static_cast<double>(bound.batches),
              model.periodic ? 1.0 : 0.0, static_cast<double>(model.rank)};
  const auto append = [&hint](const auto& values) {
    hint.push_back(static_cast<double>(values.size()));
    hint.insert(hint.end(), values.begin(), values.end());
  };
  append(model.scales);
  append(model.degrees);
  append(model.odd);
  append(model.anchors);
  append(model.weights);
  return hint;
}

// Copies the weights of the features that two spectral models share. A child so starts from its parent's
// model stretched over its own box. The model restricted to that box is closer to a fit, but has lost its
// high frequencies, and converges more slowly than a random start.
void copy_roots(const KernelModel& parent, KernelModel& child) {
  const size_t d = child.degrees.size();
  std::vector<Matrix> selections(d);
  Vector scratch;
  double* to = child.weights.data();
  for (size_t block = 0; block < child.blocks(); to += child.rank * child.features(block++)) {
    const std::uint8_t* odd = &child.odd[block * d];
    const double* from = parent.weights.data();
    for (size_t match = 0; match < parent.blocks(); from += parent.rank * parent.features(match++)) {
      if (!std::equal(odd, odd + d, &parent.odd[match * d])) continue;
      Kronecker selection;
      for (size_t l = 0; l < d; ++l) {
        const size_t rows = Waves{false, odd[l] != 0, child.degrees[l]}.size();
        const size_t columns = Waves{false, odd[l] != 0, parent.degrees[l]}.size();
        Vector entries(rows * columns);
        for (size_t k = 0; k < std::min(rows, columns); ++k) entries[k * columns + k] = 1;
        selection.append(selections[l] = Matrix(rows, std::move(entries)));
      }
      for (int root = 0; root < std::min(parent.rank, child.rank); ++root) {
        selection.apply(from + root * selection.columns(), to + root * selection.rows(), scratch);
      }
    }
  }
}

struct KernelRegion : Region {
  size_t bytes() const override { return fitted ? 8 * (fitted->weights.size() + fitted->anchors.size()) : 0; }
  void shed() override { fitted.reset(); }

  std::shared_ptr<const KernelModel> fitted;  // the last model of this region or of an ancestor
  int axis = -1;  // the one to cut; none if rounding errors outweigh what is left of f
};

// What the bounders of all threads share.
struct Plan {
  const Series& series;
  Settings settings;
  KernelSettings kernel;
  std::atomic<std::uint64_t> looks{0};
  std::atomic<bool> sampled{false};
};

bool can_cut(const Box& box, size_t axis) {
  const double centre = midpoint(box.lower[axis], box.upper[axis]);
  return box.lower[axis] < centre && centre < box.upper[axis];
}

// The axis with the largest score that is positive and can be cut.
template <class Score>
int best_axis(const Box& box, const Score& score) {
  int best = -1;
  double largest = 0;
  for (int axis = 0; axis < box.dimension(); ++axis) {
    const double value = can_cut(box, axis) ? score(axis) : 0;
    if (value > largest) {
      largest = value;
      best = axis;
    }
  }
  return best;
}

class KernelBounder final : public Bounder {
 public:
  explicit KernelBounder(Plan& plan) : plan_(plan) {}

  RegionPtr root(const Box& box, SearchState& /*state*/) override {
    auto region = std::make_unique<KernelRegion>();
    region->box = box;
    return region;
  }

  void bound(Region& base, SearchState& state) override {
    auto& region = dynamic_cast<KernelRegion&>(base);
    const Box& box = region.box;
    const std::optional<Target> target =
        covers_torus(plan_.series, box)
            ? torus_target(plan_.series)
            : box_target(plan_.series, box, state.tolerance() / 32, kMaxRegionCoefficients);
    if (!target) {
      if (!plan_.series.periodic())
        throw InputError("this polynomial has too many coefficients for a kernel certificate per region");
      region.axis = best_axis(box, [&](int axis) { return box.upper[axis] - box.lower[axis]; });
      return;
    }
    // Look i may be wrong with probability delta / (i (i + 1)), which adds up to delta, and draws afresh.
    const std::uint64_t look = ++plan_.looks;
    Settings settings = plan_.settings;
    settings.seed = Random(settings.seed, look).bits();
    KernelSettings kernel = plan_.kernel;
    kernel.delta = div_down(kernel.delta, mul_up(static_cast<double>(look), static_cast<double>(look + 1)));
    const auto on_point = [&](const Point& point) {
      if (point.value < state.upper()) state.offer(point.x);
      return state.threshold();
    };
    Attempt attempt{*target, settings, kernel, pool_, state.monitor(), kRegionSeconds, on_point};
    bound_without_model(attempt);
    if (attempt.bound.lower_bound < state.threshold()) fit(attempt, kernel, region, state);
    if (attempt.bound.samples > 0) plan_.sampled = true;
    if (attempt.bound.lower_bound > region.lower) {
      region.lower = attempt.bound.lower_bound;
      if (plan_.settings.record_proof) region.hint = encode_hint(attempt.bound);
    }
    const double noise = target->radius + gamma(2) * std::abs(target->constant);
    if (!state.locating() && truncation(*target, std::vector<int>(target->dimension())) <= noise) return;
    region.axis = best_axis(box, [&](int axis) {
      const Vector masses = target->profile(axis, 3);
      return masses[1] + 2 * masses[2] + 3 * masses[3];
    });
  }

  Branch branch(Region& base, SearchState& /*state*/) override {
    const auto& region = dynamic_cast<KernelRegion&>(base);
    if (region.axis < 0) return {};
    const double point = midpoint(region.box.lower[region.axis], region.box.upper[region.axis]);
    const auto half = [&](bool upper) {
      auto child = std::make_unique<KernelRegion>();
      child->box = region.box;
      (upper ? child->box.lower : child->box.upper)[region.axis] = point;
      child->fitted = region.fitted;
      return child;
    };
    return {Step::split, region.axis, point, kInfinity, half(false), half(true)};
  }

 private:
  static void fit(Attempt& attempt, KernelSettings& kernel, KernelRegion& region, SearchState& state) {
    const Target& target = attempt.target;
    const Vector centre = target.to_point(Vector(target.dimension(), 0.25));
    attempt.add_minima(
        {attained(*target.series, descend(*target.series, target.box, centre, state.monitor()).x)});
    // While minimisers are being enclosed, a region that holds one cannot be closed.
    if (attempt.least() < state.threshold()) return;
    const std::shared_ptr<const KernelModel> parent = target.periodic ? nullptr : region.fitted;
    attempt.rough_start = true;
    KernelModel model;
    if (kernel.needs_anchors()) {
      kernel.warm_start = parent;
      fit_anchored(attempt, 0.55);
      model = std::move(attempt.model);
      if (!state.monitor().stopped()) attempt.offer(certify_model(attempt, model));
    } else {
      const std::vector<int> degrees = degree_chain(attempt).back();
      if (truncation(target, degrees) > 0.5 * attempt.slack() && kernel.degree == 0) return;
      model = spectral_shape(target.periodic, degrees, kernel.rank);
      if (parent) copy_roots(*parent, model);
      fit_stage(attempt, model, false);
    }
    if (!target.periodic) region.fitted = std::make_shared<KernelModel>(std::move(model));
  }

  Plan& plan_;
  ThreadPool pool_{1};
};

}  // namespace

KernelBound decode_hint(std::span<const double> hint, size_t dimension) {
  KernelBound bound{.model = empty_model(false, dimension)};
  if (hint.empty()) return bound;
  KernelModel& model = bound.model;
  bound.delta = hint[0];
  bound.samples = static_cast<std::int64_t>(hint[1]);
  bound.batches = static_cast<int>(hint[2]);
  model.periodic = hint[3] != 0;
  model.rank = static_cast<int>(hint[4]);
  hint = hint.subspan(5);
  const auto take = [&hint](auto& values) {
    const std::span<const double> part = hint.subspan(1, static_cast<size_t>(hint[0]));
    values.assign(part.begin(), part.end());
    hint = hint.subspan(1 + part.size());
  };
  take(model.scales);
  take(model.degrees);
  take(model.odd);
  take(model.anchors);
  take(model.weights);
  return bound;
}

Result minimize_by_regions(const Series& series, const Box& box, const Settings& settings,
                           const KernelSettings& kernel) {
  if (kernel.warm_start)
    throw InputError("a warm start is for the whole domain, and cannot be combined with split");
  Plan plan{series, settings, kernel};
  plan.settings.callback = {};
  plan.settings.memory_limit =
      std::max<size_t>(1, settings.memory_limit / (2 * static_cast<size_t>(thread_count(settings.threads))));
  Result result =
      search(series, box, settings, [&plan] { return std::make_unique<KernelBounder>(plan); }, "kernel");
  if (plan.sampled) result.confidence = add_down(1, -kernel.delta);
  return result;
}

}  // namespace infimum::kernel
