#include "bound/constrained/points.hpp"

#include "expression/values.hpp"
namespace infimum::constrained {
namespace {

constexpr int kMaxFailures = 6;
// A point that misses the rows by more is not even worth a cutoff.
constexpr double kLargestViolation = 1e-10;
constexpr double kRefuted = 1e-3;

}  // namespace

// A point that is only a little lower, or that would replace an unproved one, gets a few tries.
bool BestPoints::is_worth_proving(const LocalPoint& point, double tolerance) {
  const std::scoped_lock lock(mutex_);
  // The best multipliers are kept, also when the value is no better.
  if (lowest_ && !lowest_->converged && point.converged && point.value <= lowest_->value + 1e-3 * tolerance) {
    lowest_ = std::make_shared<const LocalPoint>(point);
  }
  const double upper = incumbent_.upper();
  if (!(point.value < upper)) return false;
  if (!lowest_ || point.value < upper - 0.6 * tolerance) return true;
  const bool unproved = !witness_ || witness_->upper > upper;
  return (unproved || point.value < upper - 0.05 * tolerance - 1e-14 * std::abs(upper)) &&
         failures_++ < kMaxFailures;
}

bool BestPoints::consider(LocalPoint point, bool needs_proof) {
  const double tolerance = settings_.tolerance(point.value);
  if (frozen_ || !point.feasible || !std::isfinite(point.value) || !is_worth_proving(point, tolerance))
    return false;
  std::optional<Witness> witness = prove_feasible(program_, point.x, 0.01 * tolerance, monitor_);
  const std::scoped_lock lock(mutex_);
  const bool proved =
      witness && witness->upper <= point.value + 0.5 * tolerance + 1e-13 * std::abs(point.value);
  if (needs_proof && !proved) return false;
  // A witness far above the value shows that cancellation has made the value, which is then no cutoff.
  if (witness && witness->upper - point.value > kRefuted * (std::abs(witness->upper) + 1e6 * tolerance))
    point.value = witness->upper;
  bool changed = false;
  if (witness && (!witness_ || witness->upper < witness_->upper)) {
    changed = incumbent_.keep({witness->x, witness->upper});
    witness_ = std::move(witness);
  }
  // Half the tolerance is left for a point that is proved later.
  if (!proved && point.converged && point.violation <= kLargestViolation)
    changed |= incumbent_.keep({point.x, point.value + 0.5 * tolerance});
  if (changed && (!lowest_ || point.value < lowest_->value)) {
    if (!lowest_ || point.value < lowest_->value - tolerance) failures_ = 0;
    lowest_ = std::make_shared<const LocalPoint>(std::move(point));
  }
  return changed;
}

std::shared_ptr<const LocalPoint> BestPoints::lowest() const {
  const std::scoped_lock lock(mutex_);
  return lowest_;
}

std::optional<Witness> BestPoints::witness() const {
  const std::scoped_lock lock(mutex_);
  return witness_;
}

// Fixes the integer variables one by one, the nearly whole ones first, and propagates after each.
bool Explorer::round(std::vector<double>& x, const Box& box) {
  std::vector<int> order;
  bool whole = true;
  const auto distance = [&](int l) { return std::abs(x[l] - std::nearbyint(x[l])); };
  for (int l = 0; l < program_.dimension; ++l) {
    if (!program_.columns[l].integral) continue;
    order.push_back(l);
    whole &= distance(l) < 1e-6;
  }
  // Of two that are as near, the larger is fixed first: it says more.
  std::ranges::stable_sort(
      order, {}, [&](int l) { return distance(l) + (std::nearbyint(x[l]) == box.lower[l] ? 0.5 : 0); });
  Box narrowed = box;
  Box before;
  Derivation unused;
  for (const int l : order) {
    const double wanted = std::clamp(x[l], narrowed.lower[l], narrowed.upper[l]);
    x[l] = std::nearbyint(wanted);
    if (whole || narrowed.lower[l] == narrowed.upper[l]) continue;
    before = narrowed;
    const auto fix = [&] {
      ranges_.attach(narrowed, unused);
      ranges_.narrow(l, exactly(x[l]), 0);
      return ranges_.propagate();
    };
    if (fix()) continue;
    narrowed = before;
    x[l] += x[l] == narrowed.upper[l] || (wanted < x[l] && x[l] > narrowed.lower[l]) ? -1 : 1;
    if (!fix()) return false;
  }
  return true;
}

bool Explorer::descend(std::span<const double> start, const Box& box, Monitor& monitor) {
  std::optional<LocalPoint> end = reach(start, box, monitor);
  return end && best_.consider(std::move(*end));
}

std::optional<LocalPoint> Explorer::reach(std::span<const double> start, const Box& box, Monitor& monitor) {
  std::vector<double> x(start.begin(), start.begin() + program_.dimension);
  for (int l = 0; l < program_.dimension; ++l)
    x[l] = std::clamp(std::isfinite(x[l]) ? x[l] : 0.0, box.lower[l], box.upper[l]);
  work_ += 4000;
  if (!round(x, box)) return std::nullopt;
  Box bounds = program_.bounds;
  for (int l = 0; l < program_.dimension; ++l) {
    if (program_.columns[l].integral) bounds.lower[l] = bounds.upper[l] = x[l];
  }
  LocalPoint end = solver_.solve(x, bounds, kDescentIterations, monitor);
  work_ += 2 * end.work;
  return end;
}

bool Explorer::descend_from_random(const Box& box, Monitor& monitor) {
  std::vector<double> x(program_.dimension);
  const double reach = std::pow(10.0, random_.uniform(0, 3));
  for (int l = 0; l < program_.dimension; ++l) {
    const double middle = std::clamp(0.0, box.lower[l], box.upper[l]);
    const double span = box.upper[l] - box.lower[l] < 1e5 ? kInfinity : reach * (1 + std::abs(middle));
    x[l] = random_.uniform(std::max(box.lower[l], middle - span), std::min(box.upper[l], middle + span));
  }
  return descend(x, box, monitor);
}

std::vector<double> columns_at(const lifted::Program& program, std::span<const double> x) {
  std::vector<double> z(x.begin(), x.begin() + program.dimension);
  for (int k = program.dimension; k < program.size(); ++k) {
    const lifted::Column& column = program.columns[k];
    double value = column.is_sum() ? column.offset.value : column.value;
    for (const lifted::Term& term : column.terms) value += term.coefficient.value * z[term.column];
    z.push_back(column.is_nonlinear() ? graph::compute(column, z[column.left], z[column.right]) : value);
  }
  return z;
}

}  // namespace infimum::constrained
