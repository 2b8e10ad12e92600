#include "bound/constrained/ranges.hpp"

#include "bound/constrained/entropy.hpp"

namespace infimum::constrained {
namespace {

constexpr double kPropagationGain = 0.01;
// Revisions in one propagation, for each column. It ends the slow creep of ranges that feed one another.
constexpr std::size_t kRevisionsPerColumn = 12;
// Ends nearer to zero than this move outward, since arithmetics differ in how they underflow.
constexpr double kLeastEnd = 1e-280;
constexpr double kLargestEnd = 1e300;
// x >= exp(x) would chase x along an infinite side until it overflows, where nothing can be proved.
// So after a first step it is chased no farther than this.
constexpr double kFarthestChase = 10;

// Whether moving a lower end from `from` to `to` is worth it.
bool gains(double from, double to, double upper, double gain) {
  if (!(to > from)) return false;
  if (from == -kInfinity || (from < 0 && to >= 0) || to >= upper) return true;
  const double span = upper < kInfinity ? upper - from : 1 + std::abs(from);
  return to - from > gain * span + 1e-13 * std::abs(to);
}

double usable_lower(double x) {
  if (std::abs(x) < kLeastEnd) return x < 0 ? -kLeastEnd : 0;
  return x < -kLargestEnd ? -kInfinity : std::min(x, kLargestEnd);
}

}  // namespace

double UpperSum::value() const {
  const double bound = sum_ + (count_ + 4) * 0x1p-50 * size_;
  return std::isnan(bound) ? kInfinity : bound;
}

Network::Network(const Program& lifted, const Box& ranges)
    : program(lifted),
      pressure(pressures(lifted, ranges)),
      definitions(lifted.size()),
      equations(lifted.size()) {
  for (int k = lifted.dimension; k < lifted.size(); ++k) {
    const Column& column = lifted.columns[k];
    definitions[k].push_back(k);
    lifted::for_operands(column, [&](int operand) { definitions[operand].push_back(k); });
    if (!column.is_sum()) continue;
    for (const lifted::Term& term : column.terms)
      equations[k].push_back({term.column, term.coefficient.range});
    equations[k].push_back({k, {-1, -1}});
  }
}

Ranges::Ranges(const Network& network)
    : network_(network), queued_(network.program.size()), chased_(network.program.dimension) {}

void Ranges::attach(Box& box, Derivation& record) {
  box_ = &box;
  record_ = &record;
  closed_ = false;
  std::ranges::fill(chased_, 0);
  for (const int k : queue_) queued_[k] = 0;
  queue_.clear();
}

void Ranges::touch(int column) {
  for (const int k : network_.definitions[column]) {
    if (queued_[k] == 0) queue_.push_back(k);
    queued_[k] = 1;
  }
}

void Ranges::set(int column, Interval range) {
  if (program().columns[column].integral) range = {std::ceil(range.lower), std::floor(range.upper)};
  closed_ |= is_empty(range);
  box_->lower[column] = range.lower;
  box_->upper[column] = range.upper;
  touch(column);
}

void Ranges::start() {
  for (int k = 0; k < program().size(); ++k) {
    queued_[k] = k < program().dimension ? 0 : 1;
    if (k >= program().dimension) queue_.push_back(k);
  }
  for (int k = 0; k < program().size(); ++k) set(k, (*this)[k]);
}

void Ranges::cut(int column, double point, bool upper) {
  set(column, graph::meet((*this)[column], upper ? Interval{point, kInfinity} : Interval{-kInfinity, point}));
}

bool Ranges::narrow(int column, Interval allowed, double gain) {
  double& lower = box_->lower[column];
  double& upper = box_->upper[column];
  if (closed_ || !(allowed.lower > lower || allowed.upper < upper)) return false;
  if (allowed.lower == kInfinity && allowed.upper == -kInfinity) return closed_ = true;
  allowed = {usable_lower(allowed.lower), -usable_lower(-allowed.upper)};
  if (column < program().dimension && !graph::is_finite(graph::meet(allowed, {lower, upper}))) {
    if (chased_[column] != 0)
      allowed = {std::min(allowed.lower, kFarthestChase), std::max(allowed.upper, -kFarthestChase)};
    chased_[column] = 1;
  }
  if (program().columns[column].integral) {
    allowed = {std::ceil(allowed.lower), std::floor(allowed.upper)};
    gain = std::min(gain, kPropagationGain);
  }
  if (allowed.lower > upper || allowed.upper < lower || is_empty(allowed)) return closed_ = true;
  const bool raised = gains(lower, allowed.lower, std::min(upper, allowed.upper), gain);
  const bool lowered = gains(-upper, -allowed.upper, -std::max(lower, allowed.lower), gain);
  if (!raised && !lowered) return false;
  lower = std::max(lower, allowed.lower);
  upper = std::min(upper, allowed.upper);
  touch(column);
  return true;
}

// The largest term is kept apart: it may be infinite, and its rounding error would swamp its own bound.
bool Ranges::narrow(std::span<const Weighted> terms, double sign, double least, double gain, int spared) {
  if (closed_ || terms.empty()) return false;
  const auto weight = [sign](const Weighted& term) { return sign > 0 ? term.weight : -term.weight; };
  work_ += 12 * terms.size();
  UpperSum others;
  others.add(-least);
  const Weighted* largest = nullptr;
  double top = 0;
  double reach = 0;  // the most that one term can fall
  for (const Weighted& term : terms) {
    const Interval range = (*this)[term.column];
    double most = largest_product(weight(term), range);
    if (largest == nullptr || std::abs(most) > std::abs(top)) {
      std::swap(most, top);
      largest = &term;
    }
    others.add(most);
    reach = std::max(reach, magnitude(term.weight) * width(range));
  }
  UpperSum all = others;
  all.add(top);
  const double slack = all.value();
  if (slack < 0) return closed_ = true;
  if (slack >= reach && slack < kInfinity) return false;

  bool changed = false;
  // weight * column >= -rest
  const auto bound = [&](const Weighted& term, double rest) {
    const Interval w = weight(term);
    if (graph::has_zero(w) || term.column == spared || !(rest < kInfinity)) return;
    const Interval end = padded(exactly(-rest) / w, 0x1p-51);
    changed |= narrow(term.column,
                      w.lower > 0 ? Interval{end.lower, kInfinity} : Interval{-kInfinity, end.upper}, gain);
  };
  for (const Weighted& term : terms) {
    const Interval range = (*this)[term.column];
    if (&term == largest) {
      if (!(magnitude(term.weight) * width(range) <= slack) || slack == kInfinity)
        bound(term, others.value());
    } else if (magnitude(term.weight) * width(range) > slack) {
      const double own = largest_product(weight(term), range);
      bound(term, add_up(slack, 0x1p-51 * std::abs(own) - own));
    }
  }
  return changed;
}

bool Ranges::revise(int k) {
  const Column& column = program().columns[k];
  if (column.is_sum()) {
    // A checker takes both directions from the same ranges, so each needs a step of its own.
    if (narrow(network_.equations[k], 1, -column.offset.range.upper, kPropagationGain))
      record_->codes.push_back(k);
    return narrow(network_.equations[k], -1, column.offset.range.lower, kPropagationGain);
  }
  if (!column.is_nonlinear()) return narrow(k, column.range, 0);
  work_ += 60;
  const auto left = [&] { return (*this)[column.left]; };
  const auto right = [&] { return (*this)[column.right]; };
  bool changed = narrow(column.left, within_domain(column, left(), right()), 0);
  if (closed_) return true;
  const Interval v = image(column, left(), right());
  changed |=
      narrow(k, is_entropy(column, program()) ? graph::meet(v, entropy_image(left())) : v, kPropagationGain);
  const Interval result = graph::meet(v, (*this)[k]);
  if (closed_ || (result.lower == v.lower && result.upper == v.upper) || is_empty(result)) return changed;
  changed |= narrow(column.left, left_preimage(column, result, left(), right()), kPropagationGain);
  if (closed_ || column.left == column.right) return changed;
  return narrow(column.right, right_preimage(column, result, left(), right()), kPropagationGain) || changed;
}

bool Ranges::propagate() {
  const std::size_t budget = kRevisionsPerColumn * queued_.size() + 100;
  std::size_t next = 0;
  for (; next < queue_.size() && next < budget && !closed_; ++next) {
    const int k = queue_[next];
    if (revise(k)) record_->codes.push_back(k);
    queued_[k] = 0;
  }
  for (; next < queue_.size(); ++next) queued_[queue_[next]] = 0;
  queue_.clear();
  return !closed_;
}

}  // namespace infimum::constrained
