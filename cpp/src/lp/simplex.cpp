// The dual method, with bound flipping and Harris's ratio test, makes the point feasible. It works on a cost
// that is shifted to suit the vertex, and the primal method then restores the true one. All sizes are
// measured against how far each constraint can move, since boxes shrink by many orders of magnitude.
#include "lp/simplex.hpp"

#include <algorithm>

namespace infimum::lp {
namespace {

constexpr double kLargestScale = 1e6;
constexpr double kLeastPivot = 1e-8;  // against the largest weight
constexpr double kPivotError = 1e-6;  // between the two ways of finding a pivot
constexpr int kMaxPivotsPerInverse = 250;

double width(Interval a) { return a.upper - a.lower; }

// +1 if a constraint held there may only rise, -1 if it may only fall.
double inward(Side side) { return side == Side::lower ? 1 : (side == Side::upper ? -1 : 0); }

}  // namespace

Simplex::Simplex(int variables, std::size_t max_bytes)
    : vertex_(variables),
      max_rows_(static_cast<std::size_t>(std::sqrt(static_cast<double>(max_bytes) / 26))),
      states_(variables, {.side = Side::between}) {}

int Simplex::add_row(std::span<const Entry> entries, Interval bounds) {
  const int constraint = vertex_.add_row(entries);
  State& state = states_.emplace_back(bounds);
  for (const auto [j, value] : entries) state.value += value * states_[j].value;
  measure(constraint);
  return constraint;
}

void Simplex::remove_rows(const std::vector<bool>& kept) {
  std::size_t count = 0;
  bool held = false;
  for (std::size_t j = 0; j < states_.size(); ++j) {
    held |= !kept[j] && states_[j].side != Side::none;
    if (kept[j]) states_[count++] = states_[j];
  }
  states_.resize(count);
  if (held) vertex_.release_rows();
  vertex_.remove_rows(kept);
  if (held) hold({});
}

void Simplex::hold(std::span<const Side> sides) {
  vertex_.release_rows();
  pivots_ = 0;
  const int n = vertex_.variables();
  for (int j = 0; j < constraints(); ++j) {
    states_[j].side = j < std::ssize(sides) ? sides[j] : Side::none;
    measure(j);
  }
  for (int i = n; i < constraints(); ++i) {
    if (states_[i].side == Side::none) continue;
    vertex_.express(i, weights_);
    Entry best{-1, 0};
    for (const auto [j, weight] : weights_) {
      const double size = std::abs(weight) * states_[j].scale;
      if (j < n && states_[j].side == Side::none && size > best.value) best = {j, size};
    }
    if (!(best.value > 1e-10 * states_[i].scale)) {
      states_[i].side = Side::none;
      continue;
    }
    const Entry unit{best.index, 1};
    vertex_.respond_in_variables({&unit, 1}, response_);
    vertex_.exchange(i, best.index, weights_, response_);
  }
  for (int j = 0; j < n; ++j) {
    if (states_[j].side == Side::none && vertex_.holds(j)) states_[j].side = Side::between;
  }
}

void Simplex::refactor() {
  std::vector<Side> sides;
  sides.reserve(states_.size());
  for (const State& state : states_) sides.push_back(state.side);
  hold(sides);
}

bool Simplex::refresh() {
  refactor();
  restart(dual_tolerance_ * (vertex_.variables() + 1), true);
  return true;
}

void Simplex::measure(int constraint) {
  State& state = states_[constraint];
  if (constraint < vertex_.variables()) {
    const double size = std::min(std::abs(state.bounds.lower), std::abs(state.bounds.upper));
    const double finite = size < kInfinity ? size : 0;
    state.scale = std::min(width(state.bounds), kLargestScale + finite);
    state.tolerance = 1e-11 * std::min(state.scale, 1 + finite) + 2e-14 * finite + 1e-15;
    // A fixed variable moves too while it is not held.
    state.scale =
        state.scale > 1e-11 * (1 + finite) ? std::max(state.scale, 1e-6 * finite) : 1e-3 * (1 + finite);
  } else {
    state.scale = state.tolerance = 0;
    for (const auto [j, value] : vertex_.row(constraint)) {
      state.scale += std::abs(value) * states_[j].scale;
      state.tolerance += std::abs(value) * states_[j].tolerance;
    }
  }
  state.norm = state.scale * state.scale;
}

void Simplex::restart(double slack, bool feasible) {
  if (pivots_ > kMaxPivotsPerInverse + std::ssize(vertex_.held_rows())) refactor();
  dual_tolerance_ = slack / (vertex_.variables() + 1);
  for (int j = 0; j < constraints(); ++j) measure(j);
  find_duals();
  for (State& state : states_) {
    if (state.side == Side::none) continue;
    const double gain = state.dual * state.scale;
    const bool fixed = state.bounds.lower == state.bounds.upper;
    if (!feasible || fixed) {
      if (gain > dual_tolerance_ && state.bounds.lower > -kInfinity) state.side = Side::lower;
      if (gain < -dual_tolerance_ && state.bounds.upper < kInfinity) state.side = Side::upper;
    }
    if (state.side != Side::upper) state.side = state.bounds.lower > -kInfinity ? Side::lower : Side::upper;
    if (state.side == Side::upper && state.bounds.upper == kInfinity) {
      state.side = state.bounds.lower > -kInfinity ? Side::lower : Side::between;
    }
  }
  find_values();
}

const std::vector<Entry>& Simplex::express(std::span<const Entry> form) {
  vertex_.express(form, weights_);
  return weights_;
}

void Simplex::find_duals() {
  for (State& state : states_) state.dual = 0;
  for (const auto [j, weight] : multipliers()) states_[j].dual = weight;
  shifted_ = false;
}

// Moves the held constraints to their bounds, from a point that is already within its own.
void Simplex::find_values() {
  const int n = vertex_.variables();
  const auto target = [](const State& state) {
    if (state.side == Side::lower) return state.bounds.lower;
    if (state.side == Side::upper) return state.bounds.upper;
    return std::isfinite(state.value) ? std::clamp(state.value, state.bounds.lower, state.bounds.upper) : 0.0;
  };
  for (int j = 0; j < n; ++j) states_[j].value = target(states_[j]);
  changes_.clear();
  for (int i = n; i < constraints(); ++i) {
    State& state = states_[i];
    state.value = 0;
    for (const auto [j, value] : vertex_.row(i)) state.value += value * states_[j].value;
    if (state.side != Side::none) changes_.push_back({i, target(state) - state.value});
  }
  vertex_.respond(changes_, response_);
  move(1);
}

void Simplex::move(double step) {
  for (std::size_t j = 0; j < states_.size(); ++j) states_[j].value += step * response_[j];
}

double Simplex::objective() const {
  double sum = 0;
  for (const auto [j, value] : cost_) sum += value * states_[j].value;
  return sum;
}

// Gives every dual the right sign and a size of its own, so that no ratios tie.
void Simplex::perturb() {
  for (State& state : states_) {
    if (state.side == Side::none || state.bounds.lower == state.bounds.upper) continue;
    const double sign = inward(state.side);
    const double least = (0.1 + 0.2 * random_.uniform()) * dual_tolerance_ / state.scale;
    state.dual = sign * (std::max(sign * state.dual, 0.0) + least);
  }
  shifted_ = true;
}

Outcome Simplex::solve(double cutoff, int max_pivots, Monitor& monitor) {
  for (int pivots = 0; pivots < max_pivots; ++pivots) {
    if ((pivots % 16 == 15 && monitor.stopped()) || vertex_.held_rows().size() > max_rows_) break;
    if (pivots_ > kMaxPivotsPerInverse + 2 * std::ssize(vertex_.held_rows())) refresh();
    if (const int entering = most_violated(); entering >= 0) {
      if (!shifted_) {
        // A vertex that is not optimal for the true cost says nothing about the cutoff.
        if (most_promising() >= 0) cutoff = kInfinity;
        perturb();
      }
      if (cutoff < kInfinity && objective() > cutoff) return Outcome::cut_off;
      if (!dual_pivot(entering)) return Outcome::infeasible;
      continue;
    }
    if (shifted_) find_duals();
    const int leaving = most_promising();
    if (leaving < 0) return Outcome::optimal;
    if (!primal_pivot(leaving)) return Outcome::unbounded;
  }
  return Outcome::unfinished;
}

int Simplex::most_violated() const {
  int worst = -1;
  double score = 0;
  for (int j = 0; j < constraints(); ++j) {
    const State& state = states_[j];
    const double violation = std::max(state.bounds.lower - state.value, state.value - state.bounds.upper);
    if (violation > state.tolerance && state.side == Side::none &&
        violation * violation > score * state.norm) {
      worst = j;
      score = violation * violation / state.norm;
    }
  }
  return worst;
}

// The entering constraint, times `sign`, must rise by `violation`. Leaves in changes_ the held constraints
// that move to their other bound on the way. Gives -1 if they cannot make it up.
int Simplex::choose_leaving(double sign, double violation, double negligible) {
  candidates_.clear();
  for (const auto [j, weight] : weights_) {
    const State& state = states_[j];
    if (sign * weight * inward(state.side) < 0 || state.bounds.lower == state.bounds.upper) continue;
    if (std::abs(weight) * state.scale <= negligible) continue;
    candidates_.push_back({j, std::abs(weight), std::max(inward(state.side) * state.dual, 0.0)});
  }
  changes_.clear();
  for (auto rest = candidates_.begin(); rest != candidates_.end();) {
    double limit = kInfinity;
    for (auto one = rest; one != candidates_.end(); ++one) {
      limit = std::min(limit, (one->room + 0.5 * dual_tolerance_ / states_[one->index].scale) / one->rate);
    }
    const auto group = rest;
    rest = std::partition(group, candidates_.end(),
                          [&](const Candidate& one) { return !(one.room / one.rate > limit); });
    Entry best{-1, 0};
    for (auto one = group; one != rest; ++one) {
      const State& state = states_[one->index];
      violation -= one->rate * width(state.bounds);
      if (one->rate * state.scale > best.value) best = {one->index, one->rate * state.scale};
    }
    if (!(violation > 0)) return best.index;
    for (auto one = group; one != rest; ++one) {
      const State& state = states_[one->index];
      changes_.push_back({one->index, inward(state.side) * width(state.bounds)});
    }
  }
  return -1;
}

// Whether the bounds alone show that the entering constraint cannot be met. The point may have drifted.
bool Simplex::is_conflict(int entering, double sign) const {
  double least = sign > 0 ? states_[entering].bounds.lower : -states_[entering].bounds.upper;
  double size = 10 * states_[entering].tolerance;
  for (const auto [j, share] : weights_) {
    const double weight = -sign * share;
    const double end = weight > 0 ? states_[j].bounds.lower : states_[j].bounds.upper;
    const double term =
        weight * (std::isfinite(end) ? end : states_[j].value - std::copysign(states_[j].scale, weight));
    least += term;
    size += 1e-12 * std::abs(term) + 10 * std::abs(weight) * states_[j].tolerance;
  }
  return least > size;
}

bool Simplex::dual_pivot(int entering) {
  State& state = states_[entering];
  const bool below = state.value < state.bounds.lower;
  const double sign = below ? 1 : -1;
  const double target = below ? state.bounds.lower : state.bounds.upper;
  vertex_.express(entering, weights_);
  double largest = state.scale;
  for (const auto [j, weight] : weights_) largest = std::max(largest, std::abs(weight) * states_[j].scale);
  const double violation = sign * (target - state.value);
  int leaving = choose_leaving(sign, violation - 0.5 * state.tolerance, kLeastPivot * largest);
  if (leaving < 0) {
    if (is_conflict(entering, sign)) {
      for (Entry& entry : weights_) entry.value *= -sign;
      weights_.push_back({entering, sign});
      return false;
    }
    // A small pivot is taken only from a fresh inverse, and to mend a violation that matters.
    const bool matters = violation > 1e3 * state.tolerance;
    if (matters && pivots_ > 0) return refresh();
    if (matters) leaving = choose_leaving(sign, violation, 1e-5 * kLeastPivot * largest);
    if (leaving < 0) {
      state.tolerance = 2 * violation;
      return true;
    }
  }
  if (!changes_.empty()) {
    for (const auto [j, change] : changes_) states_[j].side = change > 0 ? Side::upper : Side::lower;
    vertex_.respond(changes_, response_);
    move(1);
  }
  const Entry unit{leaving, 1};
  vertex_.respond({&unit, 1}, response_);
  const double pivot = std::ranges::find(weights_, leaving, &Entry::index)->value;
  if (pivots_ > 0 && std::abs(response_[entering] - pivot) > kPivotError * std::abs(pivot)) return refresh();
  move((target - state.value) / pivot);
  const double norm = state.norm / (pivot * pivot);
  for (std::size_t j = 0; j < states_.size(); ++j) {
    states_[j].norm = std::max(states_[j].norm, response_[j] * response_[j] * norm);
  }
  State& left = states_[leaving];
  left.norm = std::max(norm, left.scale * left.scale);
  if (left.dual * inward(left.side) <= 0) left.dual = 0;
  exchange(entering, leaving, below ? Side::lower : Side::upper);
  return true;
}

int Simplex::most_promising() const {
  Entry best{-1, dual_tolerance_};
  for (int j = 0; j < constraints(); ++j) {
    const State& state = states_[j];
    if (state.dual == 0 || state.bounds.lower == state.bounds.upper) continue;
    const double rate = state.side == Side::between ? std::abs(state.dual) : -inward(state.side) * state.dual;
    if (rate * state.scale > best.value) best = {j, rate * state.scale};
  }
  return best.index;
}

// Nothing stops the move in response_. Returns false if the cost really falls along it.
bool Simplex::follow_ray(State& moving, double sign) {
  double rate = 0;
  double noise = 1e-12;
  for (const auto [j, value] : plain_cost_) {
    rate += sign * value * response_[j];
    noise += 1e-9 * std::abs(value * response_[j]);
  }
  if (rate >= -noise) {
    moving.dual = 0;
    return true;
  }
  // A point far along the ray shows the caller which rows are missing.
  if (const double size = 1 + std::abs(objective()); size < kLargestScale) {
    move(-3 * sign * size / rate);
    moving.side = Side::between;
  }
  return false;
}

bool Simplex::primal_pivot(int leaving) {
  State& moving = states_[leaving];
  const double sign = moving.dual < 0 ? 1 : -1;
  const Entry unit{leaving, 1};
  vertex_.respond({&unit, 1}, response_);
  const double room =
      std::max(sign > 0 ? moving.bounds.upper - moving.value : moving.value - moving.bounds.lower, 0.0);
  double limit = room;
  candidates_.clear();
  for (int j = 0; j < constraints(); ++j) {
    const State& state = states_[j];
    const double rate = std::abs(response_[j]);
    if (state.side != Side::none || rate * moving.scale <= kLeastPivot * state.scale) continue;
    const double gap =
        sign * response_[j] > 0 ? state.bounds.upper - state.value : state.value - state.bounds.lower;
    candidates_.push_back({j, rate, gap});
    limit = std::min(limit, std::max(gap + 0.9 * state.tolerance, 0.0) / rate);
  }
  if (limit == kInfinity) return follow_ray(moving, sign);
  if (limit == room) {
    move(sign * limit);
    moving.side = sign > 0 ? Side::upper : Side::lower;
    return true;
  }
  const Candidate* best = nullptr;
  for (const Candidate& one : candidates_) {
    if (one.room / one.rate > limit) continue;
    if (best == nullptr || one.rate * states_[best->index].scale > best->rate * states_[one.index].scale)
      best = &one;
  }
  if (best == nullptr) return false;
  vertex_.express(best->index, weights_);
  const auto pivot = std::ranges::find(weights_, leaving, &Entry::index);
  if (pivot == weights_.end() || std::abs(response_[best->index] - pivot->value) > kPivotError * best->rate) {
    if (pivots_ > 0) return refresh();
    moving.dual = 0;  // the rate was noise
    return true;
  }
  move(sign * best->room / best->rate);
  exchange(best->index, leaving, sign * response_[best->index] > 0 ? Side::upper : Side::lower);
  return true;
}

void Simplex::exchange(int entering, int leaving, Side side) {
  const double step = states_[leaving].dual / std::ranges::find(weights_, leaving, &Entry::index)->value;
  for (const auto [j, weight] : weights_) states_[j].dual -= step * weight;
  vertex_.exchange(entering, leaving, weights_, response_);
  states_[leaving].dual = 0;
  states_[leaving].side = Side::none;
  states_[entering].dual = step;
  states_[entering].side = side;
  ++pivots_;
}

}  // namespace infimum::lp
