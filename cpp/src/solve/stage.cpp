#include "solve/stage.hpp"

#include <algorithm>

#include "core/thread_pool.hpp"

namespace infimum {
namespace {

// A little below the period of each search's monitor, so that none of its calls is dropped.
constexpr double kRelayPeriod = 0.04;

}  // namespace

Stage::Shared::Shared(const Settings& settings, const Advisor& caller)
    : advisor(caller), callback(settings.callback), clock(settings.time_limit) {
  if (!advisor.interlude) return;
  const std::uint64_t threads = thread_count(settings.threads);
  allowance = std::min(advisor.patience, kAllWork / threads) * threads;
}

Stage::Stage(const Settings& settings, const Advisor& advisor)
    : shared_(std::make_shared<Shared>(settings, advisor)) {}

Stage::Stage(Stage& outer, View view, double seconds)
    : shared_(outer.shared_),
      outer_(&outer),
      view_(std::move(view)),
      end_(outer.seconds() - shared_->paused + seconds) {}

double Stage::remaining() const {
  if (outer_ == nullptr) return shared_->interrupted ? 0 : std::max(shared_->clock.remaining(), 0.0);
  return std::clamp(end_ + shared_->paused - seconds(), 0.0, outer_->remaining());
}

std::optional<Status> Stage::stop() const {
  if (shared_->interrupted) return Status::interrupted;
  return remaining() > 0 ? std::nullopt : std::optional(Status::time_limit);
}

void Stage::note(std::optional<Status> status) { shared_->interrupted |= status == Status::interrupted; }

Progress Stage::outward(const Progress& progress) const {
  if (outer_ == nullptr) return progress;
  return outer_->outward(view_.outward ? view_.outward(progress) : progress);
}

std::vector<double> Stage::inward(const std::vector<double>& x) const {
  if (outer_ == nullptr || x.empty()) return x;
  return view_.inward ? view_.inward(outer_->inward(x)) : outer_->inward(x);
}

Callback Stage::callback() {
  if (!shared_->callback) return {};
  return [this](const Progress& own) {
    Shared& shared = *shared_;
    const double now = seconds();
    if (now < shared.next_call || shared.interrupted) return shared.interrupted;
    shared.next_call = now + kRelayPeriod;
    Progress whole = outward(own);
    shared.best.seconds = now;
    shared.best.lower_bound = std::max(shared.best.lower_bound, whole.lower_bound);
    if (whole.upper_bound < shared.best.upper_bound && !whole.x.empty()) {
      shared.best.upper_bound = whole.upper_bound;
      shared.best.x = std::move(whole.x);
    }
    return shared.interrupted = shared.callback(shared.best);
  };
}

Result Stage::search(const Function& function, const Box& box, Settings settings,
                     const BounderFactory& factory, const char* bounder) {
  settings.time_limit = remaining();
  settings.callback = callback();
  Result result = infimum::search(function, box, settings, factory, bounder, this);
  note(result.status);
  return result;
}

void Stage::spend(std::uint64_t work) { shared_->allowance -= std::min(work, shared_->allowance); }

void Stage::pause(double lower_bound, Incumbent& incumbent, Monitor& monitor) {
  const Point best = incumbent.best().value_or(Point{});
  const std::vector<double> x = interlude({std::min(lower_bound, best.value), best.value, 0, best.x});
  monitor.set_remaining(remaining());
  if (shared_->interrupted) {
    monitor.stop(Status::interrupted);
  } else if (!x.empty()) {
    incumbent.offer(x);
  }
}

std::vector<double> Stage::interlude(const Progress& progress) {
  shared_->allowance = kAllWork;
  Progress whole = outward(progress);
  whole.seconds = seconds();
  const std::vector<double> x = ask([&](const Advisor& advisor) { return advisor.interlude(whole); });
  shared_->paused += seconds() - whole.seconds;
  return inward(x);
}

}  // namespace infimum
