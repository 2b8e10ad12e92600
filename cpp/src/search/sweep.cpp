// Each thread takes the region with the lowest bound, works depth-first below it for a few steps while its
// data is in cache, and hands back what is left. When the shared frontier holds its share of memory, threads
// stay depth-first, which needs only one region per level. They do so too while locating minimisers, where
// it makes a curve show itself early.
#include "search/sweep.hpp"

#include <algorithm>
#include <utility>

#include "core/thread_pool.hpp"
#include "search/frontier.hpp"

namespace infimum {
// Sweep::State holds these types, so their namespace needs a name.
namespace sweeping {

constexpr int kPlungeSteps = 16;
// A short search would lose more by starting threads than it gains. So one thread works alone for a slice,
// and for a few more while the open regions are so few that the end may be near.
constexpr double kSoloSeconds = 3e-4;
constexpr int kMaxSoloSlices = 4;
constexpr std::size_t kFewRegions = 8;
// Fresh memory is slow to touch, so the frontier's allowance grows with the work that each thread has done.
constexpr double kFrontierBytes = 1 << 22;
constexpr double kFrontierBytesPerWork = 1e-9 * (1 << 25);
constexpr std::uint64_t kWorkPerRegion = 300;
// More regions than this take too long to free when the search is stopped.
constexpr std::size_t kMaxFrontierRegions = 100000;

void lower_to(std::atomic<double>& least, double value) {
  double seen = least;
  while (value < seen && !least.compare_exchange_weak(seen, value)) {
  }
}

struct Shared : SweepInput {
  explicit Shared(const SweepInput& input)
      : SweepInput(input), workers(thread_count(input.settings.threads)), frontier(workers) {}

  int workers;
  Frontier frontier;
  std::atomic<double> finished_lower{kInfinity};    // the least bound of a finished region
  std::atomic<double> unrecorded_lower{kInfinity};  // that of a region whose children are not in the proof
  std::atomic<std::uint64_t> regions{0};
  std::atomic<std::uint64_t> work{0};
  std::uint64_t pause_at = kAllWork;
  std::atomic<bool> ending{false};
};

class Worker final : public SearchState {
 public:
  Worker(Shared& shared, int index)
      : shared_(shared),
        index_(index),
        bounder_(shared.factory()),
        arena_(shared.proof == nullptr ? nullptr : &shared.proof->arenas[index]),
        allowance_(shared.settings.memory_limit / (4 * static_cast<std::size_t>(shared.workers))),
        prospector_(shared.prospect, shared.settings, index, shared.incumbent, shared.monitor) {}

  double upper() const override { return shared_.incumbent.upper(); }
  double threshold() const override { return locating() ? up(upper()) : shared_.incumbent.threshold(); }
  double tolerance() const override { return shared_.settings.tolerance(upper()); }
  bool locating() const override { return shared_.locator != nullptr; }
  void offer(const std::vector<double>& x) override { work_ += shared_.incumbent.offer(x); }
  void count(std::uint64_t work) override { work_ += work; }
  Monitor& monitor() override { return shared_.monitor; }

  void plant_root() {
    RegionPtr root = bounder_->root(shared_.box, *this);
    const ProofNode* node = admit(std::move(root), -kInfinity, arena_ != nullptr);
    if (arena_ != nullptr) shared_.proof->root = node;
    hand_back();
  }

  // Works until nothing is left, or until a pause or the time `until`. Returns true in the latter cases.
  bool work(double until) {
    const auto late = [&] { return until < kInfinity && monitor().seconds() >= until; };
    const auto paused = [&] { return shared_.work >= shared_.pause_at; };
    while (RegionPtr region = shared_.frontier.take(index_, monitor())) {
      stack_.push_back(std::move(region));
      for (int steps = 0; !stack_.empty() && !must_end() && !late(); ++steps) {
        // A pause waits for the end of a plunge, so that it leaves the order of the regions alone.
        if (steps >= kPlungeSteps && (paused() || (!locating() && !frontier_full()))) break;
        step();
        if (stack_.size() > 1 && shared_.frontier.hungry()) share();
        if (unshared_work_ >= kWorkPerProspect && !locating())
          shared_.work += prospector_.accompany(std::exchange(unshared_work_, 0));
        if (steps % kPlungeSteps == kPlungeSteps - 1) report();
      }
      hand_back();
      if (must_end()) shared_.frontier.close();
      if (late() || paused()) return true;
    }
    return false;
  }

  bool must_end() {
    if (shared_.regions >= shared_.settings.max_regions) monitor().stop(Status::gap_open);
    return monitor().stopped() || shared_.ending || shared_.incumbent.decided();
  }

 private:
  bool frontier_full() const {
    // A wide frontier helps to find good points. A search that works against one from elsewhere needs less.
    const bool borrowed = upper() == shared_.settings.cutoff && upper() < kInfinity;
    const double rate = shared_.breadth * kFrontierBytesPerWork / (borrowed ? 8 : 1) / shared_.workers;
    const double share = std::min(static_cast<double>(shared_.settings.memory_limit) / 4,
                                  kFrontierBytes + rate * static_cast<double>(shared_.work));
    return static_cast<double>(shared_.frontier.bytes()) > share ||
           shared_.frontier.size() > kMaxFrontierRegions;
  }

  void step() {
    const RegionPtr region = std::move(stack_.back());
    stack_.pop_back();
    if (region->lower >= threshold() || (locating() && shared_.locator->settled(*region))) {
      finish(*region);
      return;
    }
    const double lower = region->lower;
    Branch branch = bounder_->branch(*region, *this);
    if (!(region->lower >= lower)) region->lower = lower;
    ProofNode* node = region->node;
    if (node != nullptr) record(*region);
    if (branch.step == Step::leaf) {
      finish(*region);
      return;
    }
    if (node != nullptr && arena_->bytes() > allowance_) {
      lower_to(shared_.unrecorded_lower, region->lower);
      node = nullptr;
    }
    if (node != nullptr) record(*node, branch);
    if (branch.step == Step::narrow)
      lower_to(shared_.finished_lower, std::max(branch.excluded, region->lower));

    const std::size_t depth = stack_.size();
    ProofNode* first = admit(std::move(branch.first), region->lower, node != nullptr);
    ProofNode* second =
        branch.second ? admit(std::move(branch.second), region->lower, node != nullptr) : nullptr;
    if (node != nullptr) {
      node->first = first;
      node->second = second;
    }
    if (stack_.size() == depth + 2 && stack_[depth]->lower < stack_[depth + 1]->lower) {
      std::swap(stack_[depth], stack_[depth + 1]);
    }
    keep_within_memory();
  }

  // Bounds a new region, and finishes it or puts it on the stack.
  ProofNode* admit(RegionPtr region, double inherited, bool recorded) {
    region->lower = std::max(inherited, region->lower);
    bounder_->bound(*region, *this);
    if (!(region->lower >= inherited)) region->lower = inherited;
    ++shared_.regions;
    const std::uint64_t work = kWorkPerRegion + std::exchange(work_, 0);
    shared_.work += work;
    unshared_work_ += work;
    ProofNode* node = region->node = recorded ? arena_->node() : nullptr;
    if (recorded) record(*region);
    if (region->lower >= threshold()) {
      finish(*region);
    } else {
      stack_.push_back(std::move(region));
    }
    return node;
  }

  void record(const Region& region) {
    region.node->lower = region.lower;
    if (!std::ranges::equal(region.node->hint, region.hint)) region.node->hint = arena_->keep(region.hint);
  }

  void record(ProofNode& node, const Branch& branch) {
    node.step = branch.step;
    node.axis = branch.axis;
    if (branch.step == Step::narrow) {
      std::vector<double> ends = branch.first->box.lower;
      ends.insert(ends.end(), branch.first->box.upper.begin(), branch.first->box.upper.end());
      node.numbers = arena_->keep(ends);
    } else if (branch.step != Step::ends) {
      node.numbers = arena_->keep({&branch.point, 1});
    }
  }

  void finish(const Region& region) {
    lower_to(shared_.finished_lower, region.lower);
    if (locating() && region.lower < threshold() && !shared_.locator->keep(region)) shared_.ending = true;
  }

  // Sheds data from the bottom of the stack, which is needed last.
  void keep_within_memory() {
    if (stack_.empty()) return;
    largest_ = std::max(largest_, memory_of(*stack_.back()));
    if (stack_.size() * largest_ <= allowance_) return;
    std::size_t bytes = 0;
    for (const RegionPtr& region : stack_) bytes += memory_of(*region);
    for (std::size_t k = 0; k + 1 < stack_.size() && bytes > allowance_; ++k) {
      bytes -= memory_of(*stack_[k]);
      stack_[k]->shed();
      bytes += memory_of(*stack_[k]);
    }
    if (bytes > 3 * allowance_) monitor().stop(Status::memory_limit);
  }

  double floor() const {
    double least = std::numeric_limits<double>::max();
    for (const RegionPtr& region : stack_) least = std::min(least, region->lower);
    return least;
  }

  void share() {
    std::vector<RegionPtr> gift;
    gift.push_back(std::move(stack_.front()));
    stack_.erase(stack_.begin());
    shared_.frontier.put(index_, gift, floor());
  }

  void hand_back() {
    shared_.frontier.put(index_, stack_, kInfinity);
    report();
  }

  // The frontier is read first: a region leaves it only after finished_lower covers it.
  void report() {
    if (!shared_.settings.callback || locating()) return;
    const double open = shared_.frontier.lower_bound();
    monitor().report(std::min<double>(open, shared_.finished_lower), kInfinity);
  }

  Shared& shared_;
  int index_;
  std::unique_ptr<Bounder> bounder_;
  ProofArena* arena_;
  std::size_t allowance_;  // bytes for this worker's stack, and again for its part of the proof
  Prospector prospector_;
  std::uint64_t unshared_work_ = 0;  // of which the prospector has not yet had its share
  std::size_t largest_ = 0;
  std::uint64_t work_ = 0;  // not yet in the shared count
  std::vector<RegionPtr> stack_;
};

}  // namespace sweeping

using sweeping::Shared;
using sweeping::Worker;

struct Sweep::State {
  explicit State(const SweepInput& input) : shared(input), workers(shared.workers) {}

  // Each is made by the thread that first needs it.
  Worker& worker(int index) {
    if (!workers[index]) workers[index] = std::make_unique<Worker>(shared, index);
    return *workers[index];
  }

  Shared shared;
  std::vector<std::unique_ptr<Worker>> workers;
};

Sweep::Sweep(const SweepInput& input) : state_(std::make_unique<State>(input)) {
  if (input.proof != nullptr) input.proof->arenas.resize(state_->shared.workers);
  state_->worker(0).plant_root();
}

Sweep::~Sweep() = default;

bool Sweep::run(std::uint64_t until) {
  Shared& shared = state_->shared;
  Worker& first = state_->worker(0);
  shared.pause_at = until;
  const auto slice = [&] {
    return first.work(shared.workers > 1 ? shared.monitor.seconds() + sweeping::kSoloSeconds : kInfinity);
  };
  bool unfinished = slice();
  for (int k = 1;
       unfinished && k < sweeping::kMaxSoloSlices && shared.frontier.size() < sweeping::kFewRegions; ++k)
    unfinished = slice();
  if (unfinished && shared.frontier.size() > 0 && shared.work < until) {
    ThreadPool pool(shared.workers);
    pool.run(shared.workers, [&](std::size_t /*index*/, int worker) {
      try {
        state_->worker(worker).work(kInfinity);
      } catch (...) {
        shared.ending = true;
        shared.frontier.close();
        throw;
      }
    });
  }
  return shared.frontier.size() == 0 || first.must_end();
}

std::uint64_t Sweep::work() const { return state_->shared.work; }

double Sweep::lower_bound() const {
  return std::min<double>(state_->shared.finished_lower, state_->shared.frontier.lower_bound());
}

SweepResult Sweep::finish() {
  const Shared& shared = state_->shared;
  const double lower = lower_bound();
  std::vector<const Box*> open;
  for (const RegionPtr& region : shared.frontier.regions()) {
    if (region->lower < state_->worker(0).threshold()) open.push_back(&region->box);
  }
  if (shared.locator != nullptr) shared.locator->keep_open(open);
  if (shared.proof != nullptr) shared.proof->lower_bound = std::min<double>(lower, shared.unrecorded_lower);
  return {lower, shared.regions, open.empty()};
}

SweepResult sweep(const SweepInput& input, Pacer* pacer) {
  Sweep whole(input);
  for (std::uint64_t spent = 0;; spent = whole.work()) {
    const bool ended =
        whole.run(pacer == nullptr ? kAllWork : spent + std::min(pacer->allowance(), kAllWork - spent));
    if (pacer != nullptr) pacer->spend(whole.work() - spent);
    if (ended || pacer == nullptr) break;
    pacer->pause(whole.lower_bound(), input.incumbent, input.monitor);
  }
  return whole.finish();
}

}  // namespace infimum
