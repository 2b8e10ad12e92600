#include "bound/squares/descents.hpp"

namespace infimum::fitting {
namespace {

// Descents get as much work as bounds at first, and later this share of it.
constexpr double kEarlyWork = 1e8;
constexpr double kLateShare = 0.08;

}  // namespace

Descents::Descents(const Model& model, const Box& box, Record& records, Findings& findings,
                   std::uint64_t seed)
    : model_(model),
      box_(box),
      findings_(findings),
      random_(seed, ++findings.streams),
      whole_(model, box, records) {
  if (model.sample() != nullptr) sampled_.emplace(*model.sample(), box, records);
}

// A fresh point, or the best one with a few coordinates drawn afresh.
std::vector<double> Descents::random_start() {
  std::vector<double> x;
  if (random_.bits() % 2 == 0) {
    const std::scoped_lock lock(findings_.mutex);
    x = findings_.best.x;
  }
  const double share = x.empty() ? 1 : 0.4;
  x.resize(box_.dimension());
  for (int l = 0; l < box_.dimension(); ++l) {
    if (random_.uniform() < share) x[l] = spread_sample(box_.lower[l], box_.upper[l], random_);
  }
  return x;
}

Point Descents::run(Marquardt& method, std::vector<double> x, double goal, SearchState& state) {
  for (int l = 0; l < box_.dimension(); ++l)
    x[l] = std::isnan(x[l]) ? box_.lower[l] : std::clamp(x[l], box_.lower[l], box_.upper[l]);
  Point end = method.descend(std::move(x), goal, state.monitor());
  const std::uint64_t work = method.take_work();
  state.count(work);
  own_work_ += static_cast<double>(work);
  return end;
}

void Descents::descend(std::vector<double> x, SearchState& state) {
  const Point end = run(whole_, std::move(x), state.upper(), state);
  {
    const std::scoped_lock lock(findings_.mutex);
    const double best = findings_.best.value;
    if (!(end.value < (best < kInfinity ? best - 1e-12 * std::abs(best) : best))) return;
    findings_.best = end;
  }
  if (sampled_) {
    const double squares = end.value - graph::centre(model_.offset());
    findings_.sampled_share = model_.sample()->value(end.x.data(), nullptr) / squares;
  }
  const Interval value = model_.enclose(end.x.data());
  if (!graph::is_finite(value)) return;
  if (value.lower <= state.upper()) findings_.noise = value.upper - value.lower;
  if (value.upper < state.upper()) state.offer(end.x);
}

void Descents::explore(const std::vector<double>& suggestion, SearchState& state) {
  std::vector<double> x = !suggestion.empty() && random_.bits() % 3 == 0 ? suggestion : random_start();
  if (sampled_) {
    const double squares = state.upper() - model_.offset().lower;
    const double goal = findings_.sampled_share > 0 ? 1.05 * findings_.sampled_share * squares : kInfinity;
    Point end = run(*sampled_, std::move(x), goal, state);
    const auto same = [&](double value) { return std::abs(value - end.value) <= 1e-6 * value; };
    if (!(end.value < goal) || std::ranges::any_of(tried_, same)) return;
    tried_.push_back(end.value);
    x = std::move(end.x);
  }
  descend(std::move(x), state);
}

void Descents::keep_up(std::uint64_t work, const std::vector<double>& suggestion, SearchState& state) {
  other_work_ += static_cast<double>(work);
  const double allowed = kLateShare * other_work_ + std::min(other_work_, kEarlyWork);
  if (own_work_ < allowed && !state.locating()) explore(suggestion, state);
}

}  // namespace infimum::fitting
