#include "search/prospector.hpp"

#include <algorithm>

#include "local/counted.hpp"

namespace infimum {
namespace {

// Work is in about nanoseconds. A search that ends before it has earned one slice pays nothing.
constexpr double kSlice = 5e5;
constexpr double kMostShare = 0.5;
// Until it has lowered the incumbent, it gets this many times its least share.
constexpr double kUnprovenShare = 6;
// The share can rise by 1 over this much bounding.
constexpr double kRamp = 6e8;
// Each run that finds the best point again leaves this much of the share.
constexpr double kAgreement = 0.7;
constexpr double kLeaderWeight = 3;
constexpr double kMaxEffort = 4096;
constexpr std::uint64_t kWorkPerStep = 100;

}  // namespace

Prospect prospect_of(const Function& function, const Box& box, Incumbent& incumbent, Monitor& monitor) {
  if (evaluation_work(function) == 0) return {};
  const auto found = [&](const Point& end) {
    if (end.value < incumbent.upper()) incumbent.keep(attained(function, end.x));
  };
  return {[&, found] { return points::landscape_of(function, box, monitor, found); }};
}

// Much while it finds better points than bounding does, and little once its runs agree.
double Prospector::share() const {
  const double least = prospect_.least_share;
  const double wanted =
      (leader_ == nullptr ? kUnprovenShare * least : kMostShare) * std::pow(kAgreement, agreeing_);
  return std::clamp(wanted, least, least + bounding_ / kRamp);
}

std::uint64_t Prospector::accompany(std::uint64_t bounding) {
  if (!prospect_.landscape) return 0;
  const double part = share();
  bounding_ += static_cast<double>(bounding);
  credit_ += static_cast<double>(bounding) * part / (1 - part);
  if (credit_ < kSlice) return 0;
  if (!landscape_) {
    landscape_ = prospect_.landscape();
    heuristics_.push_back({points::hopping});
    heuristics_.push_back({points::annealing});
    heuristics_.push_back({points::evolution});
    if (landscape_->axes().size() <= points::kMaxAdaptedAxes) heuristics_.push_back({points::adaptation});
  }
  if (landscape_->axes().empty()) return 0;
  const std::uint64_t before = landscape_->work();
  const auto spent = [&] { return landscape_->work() - before; };
  while (static_cast<double>(spent()) < credit_ && !monitor_.stopped() && !incumbent_.decided())
    advance(*std::ranges::min_element(heuristics_, {}, &Heuristic::turn));
  credit_ -= static_cast<double>(spent());
  return spent();
}

// Every third run starts at the best point. The others grow, so that no fixed effort limits what is found.
void Prospector::begin(Heuristic& heuristic) {
  const std::optional<Point> best = heuristic.runs % 3 == 1 ? incumbent_.best() : std::nullopt;
  const bool is_fresh = !best || best->value == kInfinity;
  const double effort = std::min(std::pow(1.4, heuristic.runs), kMaxEffort);
  heuristic = {heuristic.make, nullptr, heuristic.runs + 1, is_fresh, heuristic.turn};
  heuristic.run = heuristic.make(*landscape_, random_, effort, is_fresh ? points::Vector() : best->x);
}

void Prospector::advance(Heuristic& heuristic) {
  const std::uint64_t before = landscape_->work();
  const double upper = incumbent_.upper();
  if (!heuristic.run) begin(heuristic);
  const bool goes_on = heuristic.run->step();
  landscape_->count(kWorkPerStep);
  heuristic.work += landscape_->work() - before;
  const double value = heuristic.run->best().value;
  // The time may end during a run, so descents come as it goes.
  const bool is_due =
      !goes_on || heuristic.work > 2 * heuristic.polished_at + static_cast<std::uint64_t>(kSlice);
  if (value < heuristic.polished && (is_due || value < upper - margin(value))) polish(heuristic, upper);
  heuristic.turn +=
      static_cast<double>(landscape_->work() - before) / (leader_ == &heuristic ? kLeaderWeight : 1);
  if (goes_on) return;
  heuristic.run.reset();
  const double reached = heuristic.reached;
  if (reached + margin(reached) < best_) {
    agreeing_ = 0;
  } else if (heuristic.is_fresh && reached - margin(reached) <= best_) {
    ++agreeing_;
  }
  best_ = std::min(best_, reached);
}

void Prospector::polish(Heuristic& heuristic, double upper) {
  const Point& best = heuristic.run->best();
  const double value = landscape_->descend(best.x, {.first_step = 1e-3}).value;
  heuristic.polished = best.value;
  heuristic.polished_at = heuristic.work;
  heuristic.reached = std::min(heuristic.reached, value);
  if (value + margin(value) < upper && incumbent_.upper() < upper) leader_ = &heuristic;
}

double Prospector::margin(double value) const {
  return std::max(settings_.tolerance(value), 1e-7 * std::abs(value));
}

}  // namespace infimum
