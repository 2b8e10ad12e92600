// Solves the eigenvalue problems of all subsets and degrees in parallel, and keeps the best of each degree.
#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <tuple>
#include <utility>

#include "core/thread_pool.hpp"
#include "density/eigensolver.hpp"
#include "density/hierarchy.hpp"
#include "density/limits.hpp"
#include "density/quotient.hpp"
#include "infimum/minimize.hpp"

namespace infimum::density {
namespace {

// Eigenvalues this close to the best are solved in full, so the winner does not depend on the threads'
// timing.
constexpr double kTie = 200 * kResidualTolerance;
// Below this order, starting a thread takes longer than the work.
constexpr int kParallelOrder = 64;

// False if the polynomial's terms cancel so much on the box that rounding errors show in the bound.
bool is_precise(const Terms& terms) {
  return terms.radius <= 1e-9 * (1 + std::abs(terms.constant) + std::ldexp(terms.magnitude, terms.exponent));
}

struct Candidate {
  Quotient quotient;
  std::vector<int> subset;
  std::vector<double> coefficients;

  bool beats(const Candidate& other) const {
    return std::tie(quotient.bound, subset) < std::tie(other.quotient.bound, other.subset);
  }
};

// One matrix serves all degrees of its subset. The first task to need it assembles it, and the last frees it.
struct Subset {
  std::vector<int> axes;
  std::mutex mutex;
  std::optional<SlicedMatrix> matrix;
};

struct Task {
  std::shared_ptr<Subset> subset;
  std::size_t level;  // position in the list of degrees
};

class Sweep {
 public:
  Sweep(const Hierarchy& hierarchy, const std::vector<int>& halves, int workers, Device* device,
        Monitor& monitor)
      : hierarchy_(hierarchy),
        halves_(halves),
        spare_bytes_(hierarchy.spare_bytes(workers)),
        device_(device),
        monitor_(monitor) {
    // The constant density is always feasible, and its mean is the constant term.
    const Terms& terms = hierarchy.terms();
    best_.assign(halves.size(), {{0, add_up(terms.constant, terms.radius)}, {}, {1}});
    monitor.report(-kInfinity, best_[0].quotient.bound);
  }

  void work() {
    while (const std::optional<Task> task = take()) {
      try {
        solve(*task);
      } catch (...) {
        monitor_.stop(Status::interrupted);
        finish();
        throw;
      }
      finish();
    }
  }

  // Only the caller's thread can run the callback, so it keeps asking until the others are done.
  void watch() {
    while (!monitor_.stopped()) {
      std::unique_lock lock(mutex_);
      if (idle_.wait_for(lock, std::chrono::milliseconds(20), [&] { return running_ == 0; })) return;
    }
  }

  std::vector<UpperBound> results() {
    const Status solved =
        converged_ && is_precise(hierarchy_.terms()) ? Status::optimal : Status::precision_limit;
    const Status status = complete_ && !next_.subset ? solved : monitor_.reason().value_or(Status::optimal);
    std::vector<UpperBound> results;
    for (std::size_t level = 0; level < best_.size(); ++level) {
      Candidate& best = best_[level];
      if (level > 0 && results.back().upper_bound <= best.quotient.bound) {
        results.push_back(results.back());
      } else {
        results.push_back(
            {status, best.quotient.bound, 0, hierarchy_.density(best.subset, std::move(best.coefficients))});
      }
    }
    return results;
  }

 private:
  std::optional<Task> take() {
    if (monitor_.stopped()) return std::nullopt;
    const std::scoped_lock lock(mutex_);
    if (!next_.subset) return std::nullopt;
    Task task = next_;
    ++running_;
    if (++next_.level == halves_.size()) {
      next_.subset = std::make_shared<Subset>();
      std::vector<int>& axes = next_.subset->axes = task.subset->axes;
      const bool more = hierarchy_.next_subset(axes);
      next_.level = std::ranges::lower_bound(halves_, static_cast<int>(axes.size())) - halves_.begin();
      if (!more) next_.subset.reset();
    }
    return task;
  }

  void finish() {
    const std::scoped_lock lock(mutex_);
    complete_ = complete_ && !monitor_.reason();
    if (--running_ == 0) idle_.notify_all();
  }

  double cutoff(std::size_t level) {
    const std::scoped_lock lock(mutex_);
    double least = 0;
    for (std::size_t lower = 0; lower <= level; ++lower)
      least = std::min(least, best_[lower].quotient.scaled);
    return least + kTie;
  }

  const SlicedMatrix* matrix(Subset& subset) {
    const std::scoped_lock lock(subset.mutex);
    if (!subset.matrix) subset.matrix = hierarchy_.matrix(subset.axes, monitor_);
    return subset.matrix ? &*subset.matrix : nullptr;
  }

  void solve(const Task& task) {
    const std::vector<int>& axes = task.subset->axes;
    const SlicedMatrix* assembled = matrix(*task.subset);
    if (assembled == nullptr) return;
    const int order = hierarchy_.basis().size(halves_[task.level] - static_cast<int>(axes.size()));
    Proposal proposal = least_eigenvector(
        {*assembled, hierarchy_.basis(), order, cutoff(task.level), spare_bytes_, device_}, monitor_);
    if (proposal.vector.empty()) return;
    const Quotient quotient = rayleigh_quotient(hierarchy_.terms(), *assembled, proposal.vector);
    Candidate candidate{quotient, axes, std::move(proposal.vector)};
    monitor_.report(-kInfinity, quotient.bound);
    const std::scoped_lock lock(mutex_);
    converged_ = converged_ && proposal.converged;
    if (candidate.beats(best_[task.level])) best_[task.level] = std::move(candidate);
  }

  const Hierarchy& hierarchy_;
  const std::vector<int>& halves_;
  double spare_bytes_;
  Device* device_;
  Monitor& monitor_;
  std::mutex mutex_;  // guards what follows
  std::condition_variable idle_;
  Task next_{std::make_shared<Subset>(), 0};
  int running_ = 0;
  bool complete_ = true;
  bool converged_ = true;
  std::vector<Candidate> best_;
};

void validate(const UpperBoundSettings& settings) {
  Settings common;
  common.time_limit = settings.time_limit;
  common.memory_limit = settings.memory_limit;
  common.threads = settings.threads;
  common.validate(1);
}

}  // namespace
}  // namespace infimum::density

namespace infimum {

std::vector<UpperBound> upper_bounds(const Polynomial& function, const Box& box,
                                     const std::vector<int>& degrees, const UpperBoundSettings& settings) {
  box.validate(function.dimension());
  density::validate(settings);
  // Every density here has an even degree.
  std::vector<int> halves;
  for (const int degree : degrees) {
    density::require_degree(degree);
    halves.push_back(degree / 2);
  }
  if (halves.empty()) return {};
  std::ranges::sort(halves);
  halves.erase(std::unique(halves.begin(), halves.end()), halves.end());

  Monitor monitor(settings.time_limit, settings.callback);
  const density::Hierarchy hierarchy(function, box, halves, settings);
  const bool parallel = !settings.device &&
                        hierarchy.basis().size(halves.back()) >= density::kParallelOrder &&
                        (settings.measure == Measure::chebyshev || halves.size() > 1);
  ThreadPool pool(parallel ? std::min(thread_count(settings.threads), hierarchy.matrices_in_memory()) : 1);
  density::Sweep sweep(hierarchy, halves, pool.size(), settings.device.get(), monitor);
  pool.run(pool.size(), [&](std::size_t, int worker) {
    sweep.work();
    if (worker == 0) sweep.watch();
  });

  const std::vector<UpperBound> solved = sweep.results();
  std::vector<UpperBound> results;
  for (const int degree : degrees) {
    results.push_back(solved[std::ranges::lower_bound(halves, degree / 2) - halves.begin()]);
    results.back().degree = degree;
  }
  return results;
}

UpperBound upper_bound(const Polynomial& function, const Box& box, int degree,
                       const UpperBoundSettings& settings) {
  return upper_bounds(function, box, {degree}, settings).front();
}

}  // namespace infimum
