#include "bound/squares/descents.hpp"

namespace infimum::fitting {
namespace {

// Descents get as much work as bounds at first and while they keep finding better basins, and later this
// share.
constexpr double kEarlyWork = 1e8;
constexpr double kLateShare = 0.1;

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

// All parameters, those of one term, or some at random.
Axes Descents::random_axes() {
  const std::vector<Term>& terms = model_.plain().terms;
  const std::uint64_t kind = random_.bits() % 3;
  if (kind == 0) return ~Axes{0};
  const Axes some = random_.bits();
  const Axes axes = kind == 1 ? terms[random_.bits() % terms.size()].axes : 0;
  return axes != 0 ? axes : some;
}

// The best point with some parameters drawn afresh, as the best of up to 32 draws.
std::vector<double> Descents::random_start(Marquardt& method) {
  std::vector<double> x;
  {
    const std::scoped_lock lock(findings_.mutex);
    x = findings_.best.x;
  }
  const Axes fresh = x.empty() ? ~Axes{0} : random_axes();
  const bool magnitudes = random_.bits() % 2 == 0;
  x.resize(box_.dimension());
  Point best;
  for (unsigned draws = 1U << (random_.bits() % 6); draws > 0; --draws) {
    for (int l = 0; l < box_.dimension(); ++l) {
      if (!has_axis(fresh, l)) continue;
      x[l] = spread_sample(box_.lower[l], box_.upper[l], magnitudes && random_.bits() % 4 != 0, random_);
    }
    Point point = method.settle(x);
    if (best.x.empty() || point.value < best.value) best = std::move(point);
  }
  return best.x;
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
    if (end.value < best - 0.01 * std::abs(best)) fruitful_work_ = own_work_;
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
  std::vector<double> x = !suggestion.empty() && random_.bits() % 4 == 0
                              ? suggestion
                              : random_start(sampled_ ? *sampled_ : whole_);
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
  const double allowed = kLateShare * other_work_ + std::min(other_work_, kEarlyWork + 4 * fruitful_work_);
  if (own_work_ < allowed && !state.locating()) explore(suggestion, state);
}

}  // namespace infimum::fitting
