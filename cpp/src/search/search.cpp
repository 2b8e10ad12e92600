#include "search/search.hpp"

#include <algorithm>

#include "local/counted.hpp"
#include "local/descent.hpp"
#include "search/bracket.hpp"
#include "search/clusters.hpp"

namespace infimum {
namespace {

std::vector<bool> wrapping_axes(const Function& function, const Box& box) {
  std::vector<bool> axes(box.dimension());
  for (int l = 0; l < box.dimension(); ++l) axes[l] = wraps(function, box, l);
  return axes;
}

// Keeps cutting a region that may hold a minimiser until f is flat on it, and then clusters it.
class MinimizerLocator final : public Locator {
 public:
  MinimizerLocator(const Function& function, const Box& box, const Settings& settings,
                   const Incumbent& incumbent)
      : function_(function),
        settings_(settings),
        incumbent_(incumbent),
        clusters_(box, wrapping_axes(function, box)) {}

  // Flatness is sampled. It only sets the size of the boxes, not what they are proved to hold.
  bool settled(const Region& region) override {
    const double tolerance = settings_.tolerance(incumbent_.upper());
    if (region.lower < incumbent_.upper() - tolerance) return false;
    const auto flat = [&](const std::vector<double>& x) {
      return function_.value(x.data(), nullptr) <= incumbent_.upper() + tolerance;
    };
    std::vector<double> x = centre_of(region.box);
    if (!flat(x) || !flat(region.box.lower) || !flat(region.box.upper)) return false;
    for (std::size_t l = 0; l < x.size(); ++l) {
      const double centre = x[l];
      // Irrational shares, so that evenly spaced minimisers do not pass for a plateau.
      for (const double share : {0.0381966, 0.7071068}) {
        x[l] = (1 - share) * region.box.lower[l] + share * region.box.upper[l];
        if (!flat(x)) return false;
      }
      x[l] = centre;
    }
    return true;
  }

  bool keep(const Region& region) override {
    const std::scoped_lock lock(mutex_);
    if (!clusters_.add(region.box)) isolated_ = false;
    return isolated_;
  }

  void keep_open(const std::vector<const Box*>& boxes) override { clusters_.add_unresolved(boxes); }

  bool isolated() const { return isolated_; }
  const Clusters& clusters() const { return clusters_; }

 private:
  const Function& function_;
  const Settings& settings_;
  const Incumbent& incumbent_;
  std::mutex mutex_;
  Clusters clusters_;
  bool isolated_ = true;
};

// One period holds every value of a periodic function.
Box one_period(const Function& function, Box box) {
  for (int l = 0; function.periodic() && l < box.dimension(); ++l) {
    box.upper[l] = std::min(box.upper[l], add_up(box.lower[l], 1));
  }
  return box;
}

// Descends from x, and keeps the better of the start and the end.
void polish(const Function& function, const Box& box, const Settings& settings, Monitor& monitor,
            const std::vector<double>& x, Incumbent& incumbent) {
  std::vector<double> start = x;
  for (int l = 0; l < box.dimension(); ++l) {
    start[l] = std::isnan(x[l]) ? box.lower[l] : std::clamp(x[l], box.lower[l], box.upper[l]);
  }
  Point end = attained(function, descend(function, box, start, monitor).x);
  // Where rounding drowns f in binary64, descent can lead away from a good start.
  const double estimate = function.value(end.x.data(), nullptr);
  if (end.x != start && !(std::abs(estimate - end.value) <= 0.01 * settings.tolerance(end.value))) {
    incumbent.keep(attained(function, start));
  }
  incumbent.keep(std::move(end));
}

}  // namespace

Result search(const Function& function, const Box& box, const Settings& settings,
              const BounderFactory& factory, const char* bounder, Pacer* pacer) {
  box.validate(function.dimension());
  settings.validate(function.dimension());
  Monitor monitor(settings.time_limit, settings.callback);
  const Box domain = one_period(function, box);
  const Counted uncounted(function);
  Incumbent incumbent(settings, monitor, [&](const std::vector<double>& x, Incumbent& self) {
    Counted counted = uncounted;
    polish(counted, domain, settings, monitor, x, self);
    return counted.take_work();
  });
  // The search itself finds the better basins, so one descent is enough to start it.
  incumbent.keep(multistart(function, domain, settings, 1, monitor).front());
  const auto tree = settings.record_proof ? std::make_shared<ProofTree>() : nullptr;
  SweepInput input{domain, settings, factory, incumbent, monitor, tree.get(), nullptr};
  input.prospect = prospect_of(function, domain, incumbent, monitor);
  const SweepResult bracket = sweep(input, pacer);

  Result result;
  result.regions = bracket.regions;
  bool located = true;
  if (settings.all_minimizers) {
    MinimizerLocator locator(function, domain, settings, incumbent);
    const SweepResult second = sweep({domain, settings, factory, incumbent, monitor, nullptr, &locator});
    result.regions += second.regions;
    result.isolated = locator.isolated();
    result.minimizers = locator.clusters().polish(
        incumbent.best().value_or(Point{}), [&](const std::vector<double>& seed, const Box& inside) {
          return attained(function, descend(function, inside, seed, monitor).x);
        });
    located = second.finished || !result.isolated;
  }
  Point best = incumbent.best().value_or(Point{});
  result.x = std::move(best.x);
  result.upper_bound = best.value;
  // A rigorous bound cannot exceed an attained value, but a sampled one can.
  result.lower_bound = std::min(bracket.lower_bound, best.value);
  if (closes(settings, result.lower_bound, result.upper_bound) && located) {
    result.status = Status::optimal;
  } else {
    result.status =
        bracket.finished && located ? Status::precision_limit : monitor.reason().value_or(Status::gap_open);
  }
  if (tree) {
    tree->box = domain;
    tree->lower_bound = std::min(tree->lower_bound, result.lower_bound);
    result.proof = make_proof(tree->lower_bound, [tree, bounder] { return tree->write(bounder); });
  }
  result.seconds = monitor.seconds();
  return result;
}

}  // namespace infimum
