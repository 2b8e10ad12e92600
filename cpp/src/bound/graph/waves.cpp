#include "bound/graph/waves.hpp"

#include <array>
#include <numbers>

#include "expression/linear_forms.hpp"

namespace infimum::graph {
namespace {

constexpr std::size_t kMaxAxes = 10;
constexpr std::size_t kMinCoupledWaves = 4;
constexpr std::size_t kMaxWaves = 256;
constexpr double kMaxSize = 1e9;  // of a phase; an amplitude may have its square
constexpr int kMaxRounds = 16;
// The mean square of the turn from the centre to a corner, below which the second-order form is worth its
// cost.
constexpr double kNarrowTurn = 0.02;
// Each bound on a rounding error is this many times too large, which leaves room for a checker's.
constexpr double kRoom = 16;

// cos t >= height - bend t^2. Tangent j touches at t^2 = (j + 1/2) kSpacing, and the last is the constant -1.
struct Tangent {
  double height = -1;
  double bend = 0;
};
constexpr int kFlat = 63;
constexpr double kSpacing = 5.0 / 32;

const std::array<Tangent, kFlat + 1>& tangents() {
  static const auto table = [] {
    std::array<Tangent, kFlat + 1> all;
    for (int j = 0; j < kFlat; ++j) {
      const Interval y = exactly((j + 0.5) * kSpacing), t = sqrt(y);
      const Interval bend = sin(t) / (t + t);
      all[j] = {(cos(t) + bend * y).lower, bend.upper};
    }
    return all;
  }();
  return table;
}

int tangent_at(double y) { return y < kFlat * kSpacing ? static_cast<int>(y * (1 / kSpacing)) : kFlat; }

bool is_wave(const Node& node) {
  return node.operation == Operation::sin || node.operation == Operation::cos;
}

using Term = WeightedNode;

std::vector<Node> sum_of(Tape tape, const std::vector<Term>& terms) {
  std::vector<Node> nodes(tape.begin(), tape.end());
  const auto emit = [&](const Node& node) {
    nodes.push_back(node);
    return static_cast<int>(nodes.size()) - 1;
  };
  int sum = emit({});
  for (const auto& [position, weight] : terms) {
    sum = emit({Operation::add, sum, emit({Operation::multiply, emit({.range = weight}), position})});
  }
  return nodes_below(nodes, sum);
}

double radius(Interval a) { return magnitude(a - exactly(centre(a))); }

}  // namespace

Waves::Waves(Tape tape, const Box& whole) {
  if (static_cast<std::size_t>(std::ranges::count_if(tape, is_wave)) < kMinCoupledWaves) return;
  const auto is_variable = [&](const Term& term) {
    return tape[term.position].operation == Operation::variable;
  };
  std::vector<Term> waves, others;
  std::vector<std::vector<Term>> forms;
  std::size_t coupled = 0;
  for (const Term& term : terms_of(tape, static_cast<int>(tape.size()) - 1)) {
    const Node& node = tape[term.position];
    std::vector<Term> form = is_wave(node) ? terms_of(tape, node.left) : std::vector<Term>();
    if (form.empty() ||
        !std::ranges::all_of(form, [&](const Term& t) { return is_leaf(tape[t.position]); })) {
      others.push_back(term);
      continue;
    }
    for (const Term& part : form) {
      const int axis = tape[part.position].integer;
      if (is_variable(part) && std::ranges::count(axes, axis) == 0) axes.push_back(axis);
      if (axes.size() > kMaxAxes) return;
    }
    coupled += std::ranges::count_if(form, is_variable) > 1 ? 1 : 0;
    waves.push_back(term);
    forms.push_back(std::move(form));
    if (waves.size() > kMaxWaves) return;
  }
  if (coupled < std::max(kMinCoupledWaves, axes.size())) return;

  for (std::size_t k = 0; k < waves.size(); ++k) {
    const Interval weight = waves[k].weight;
    Interval phase = tape[waves[k].position].operation == Operation::sin ? exactly(-0.5) * kPi : Interval{};
    if (centre(weight) < 0) phase = phase + kPi;
    Intervals row(axes.size());
    for (const Term& part : forms[k]) {
      const Node& leaf = tape[part.position];
      Interval& sum = is_variable(part) ? row[std::ranges::find(axes, leaf.integer) - axes.begin()] : phase;
      sum = sum + (is_variable(part) ? part.weight : part.weight * leaf.range);
    }
    // A cosine changes by no more than its argument does.
    double size = magnitude(phase) + 8, slip = radius(phase);
    for (std::size_t i = 0; i < axes.size(); ++i) {
      const double reach = magnitude({whole.lower[axes[i]], whole.upper[axes[i]]});
      size += magnitude(row[i]) * reach;
      slip += radius(row[i]) * reach;
      frequencies.push_back(centre(row[i]));
    }
    if (!(size < kMaxSize && magnitude(weight) < kMaxSize * kMaxSize)) {
      amplitudes.clear();
      return;
    }
    amplitudes.push_back(std::abs(centre(weight)));
    phases.push_back(centre(phase));
    error += kRoom * (radius(weight) + amplitudes[k] * (slip + gamma(4 * kMaxAxes + 16) * size)) + kUnderflow;
  }
  rest = sum_of(tape, others);
}

void WaveBound::find_corners(const Box& box) {
  const std::size_t count = waves_.size(), n = waves_.axes.size();
  std::array<double, kMaxAxes> middle{}, half{};
  corners_ = 1;
  for (std::size_t i = 0; i < n; ++i) {
    const double lower = box.lower[waves_.axes[i]], upper = box.upper[waves_.axes[i]];
    middle[i] = 0.5 * lower + 0.5 * upper;
    half[i] = 0.5 * upper - 0.5 * lower;
    corners_ *= half[i] > 0 ? 2 : 1;
  }
  middles_.resize(count);
  means_.resize(count);
  squares_.resize(count * corners_);
  turns_.assign(box.lower.size(), 0.0);
  double total = 0, turn = 0, swing = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const double* frequencies = &waves_.frequencies[k * n];
    const double amplitude = waves_.amplitudes[k];
    double t = waves_.phases[k];
    for (std::size_t i = 0; i < n; ++i) t += frequencies[i] * middle[i];
    const double periods = t * (0.5 * std::numbers::inv_pi);
    t -= 2 * std::numbers::pi *
         static_cast<double>(static_cast<std::int64_t>(periods + std::copysign(0.5, t)));
    double* row = &squares_[k * corners_];
    row[0] = middles_[k] = t;
    double variance = 0;
    for (std::size_t i = 0, filled = 1; i < n; ++i) {
      if (!(half[i] > 0)) continue;
      const double step = frequencies[i] * half[i];
      for (std::size_t v = 0; v < filled; ++v) {
        row[filled + v] = row[v] + step;
        row[v] -= step;
      }
      filled *= 2;
      variance += step * step;
      turns_[waves_.axes[i]] += amplitude * step * step;
    }
    for (std::size_t v = 0; v < corners_; ++v) row[v] *= row[v];
    means_[k] = t * t + variance;
    total += amplitude;
    turn += amplitude * variance;
    swing += amplitude * std::min(std::sqrt(variance), 1.0);
  }
  wide_ = turn > kNarrowTurn * total && 2 * swing > rest_.upper - rest_.lower;
}

double WaveBound::bound(const Box& box, double goal) {
  rest_ = evaluate(waves_.rest, box.lower.data(), box.upper.data(), values_);
  find_corners(box);
  const std::size_t count = waves_.size();
  const auto& table = tangents();
  const std::uint64_t pass = count * (8 + corners_ / 2);
  work_ = 30 * waves_.rest.size() + 3 * pass;
  tangents_.resize(count);
  goal -= rest_.lower;
  double best = -kInfinity;
  for (int round = 0; round < kMaxRounds; ++round) {
    double height = 0, size = 0, mean_drop = 0;
    for (std::size_t k = 0; k < count; ++k) {
      // In a trough, rounding would decide which crest is the nearest.
      tangents_[k] = std::abs(middles_[k]) < 3.14 ? tangent_at(means_[k]) : kFlat;
      height += waves_.amplitudes[k] * table[tangents_[k]].height;
      mean_drop += waves_.amplitudes[k] * table[tangents_[k]].bend * means_[k];
      size += waves_.amplitudes[k];
    }
    // No choice of tangents gives more than the mixture's value.
    if (round > 0 && height - mean_drop < goal) break;
    drops_.assign(corners_, 0.0);
    for (std::size_t k = 0; k < count; ++k) {
      const double weight = waves_.amplitudes[k] * table[tangents_[k]].bend;
      const double* row = &squares_[k * corners_];
      for (std::size_t v = 0; weight > 0 && v < corners_; ++v) drops_[v] += weight * row[v];
    }
    const std::size_t worst = std::ranges::max_element(drops_) - drops_.begin();
    work_ += pass;
    // The heights are at most 1 in size, and the drops are sums of positive terms.
    const double rounding = kRoom * gamma(static_cast<double>(count) + 64) * (size + drops_[worst]);
    if (const double lower = height - drops_[worst] - rounding; lower > best) {
      best = lower;
      best_ = tangents_;
    }
    if (best >= goal) break;
    for (std::size_t k = 0; k < count; ++k)
      means_[k] += (squares_[k * corners_ + worst] - means_[k]) / (round + 3);
  }
  return add_down(add_down(best, -waves_.error), add_down(rest_.lower, -gamma(64) * std::abs(rest_.lower)));
}

void WaveBound::write_hint(std::vector<double>& hint) const {
  hint.assign((best_.size() + 7) / 8, 0.0);
  for (std::size_t k = best_.size(); k-- > 0;) hint[k / 8] = 64 * hint[k / 8] + best_[k];
}

double WaveBound::middle_value() const {
  double value = rest_.upper;
  for (std::size_t k = 0; k < waves_.size(); ++k) {
    const double y = middles_[k] * middles_[k];
    const Tangent& tangent = tangents()[tangent_at(y)];
    value += waves_.amplitudes[k] * (tangent.height - tangent.bend * y + 1e-3);
  }
  return value;
}

}  // namespace infimum::graph
