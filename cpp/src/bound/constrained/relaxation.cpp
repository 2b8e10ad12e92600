#include "bound/constrained/relaxation.hpp"

#include <utility>

#include "bound/constrained/entropy.hpp"

namespace infimum::constrained {
namespace {

// Larger bounds would only spoil the simplex method's accuracy.
constexpr double kLargestBound = 1e15;
constexpr std::size_t kSnapshots = 5;
constexpr std::size_t kLargestSnapshot = 1 << 22;

std::vector<int> relaxed_columns(const Program& program, bool sums) {
  std::vector<int> columns;
  std::vector<bool> solved(program.size());
  for (int k = 0; k < program.size(); ++k) {
    const Column& column = program.columns[k];
    if (column.identity >= 0) solved[column.identity] = true;
    const bool row = column.is_sum() && !column.opaque;
    if (column.relaxed && row == sums && !solved[k] && (row || column.identity < 0)) columns.push_back(k);
  }
  return columns;
}

}  // namespace

Relaxation::Relaxation(const Ranges& ranges, std::size_t max_bytes)
    : ranges_(ranges),
      program_(ranges.program()),
      index_(program_.size(), -1),
      columns_(relaxed_columns(program_, false)),
      variables_(static_cast<int>(columns_.size())),
      simplex_(variables_, max_bytes / 2),
      point_(program_.size()),
      dense_(variables_),
      sums_(program_.size()),
      offsets_(program_.size()),
      planes_(program_.size()),
      max_bytes_(max_bytes) {
  for (int j = 0; j < variables_; ++j) {
    index_[columns_[j]] = j;
    if (program_.columns[columns_[j]].is_nonlinear()) nonlinear_.push_back(columns_[j]);
  }
  for (const int k : nonlinear_) {
    std::optional<Cone> cone = ranges.pressure(k).down ? Cone::of(program_, k) : std::nullopt;
    if (cone) cones_.push_back(std::move(*cone));
  }
  for (int k = program_.essential; k < program_.size(); ++k) {
    if (program_.columns[k].identity >= 0) solved_.push_back(k);
  }
  for (const int k : relaxed_columns(program_, true)) {
    offsets_[k] = gather(k, 1);
    flush();
    index_[k] = simplex_.add_row(entries_, kWholeLine);
    columns_.push_back(k);
    entries_.clear();
  }
}

// Adds weight * column to the row that is being built, and returns the constant part.
double Relaxation::gather(int column, double weight) {
  const Column& node = program_.columns[column];
  if (weight == 0) return 0;
  if ((!node.is_sum() || node.opaque) && node.identity < 0) {
    if (dense_[index_[column]] == 0) entries_.push_back({index_[column], 0});
    dense_[index_[column]] += weight;
    return 0;
  }
  const Column& sum = node.identity < 0 ? node : program_.columns[node.identity];
  if (node.identity >= 0) weight /= -own_coefficient(column);
  double constant = weight * sum.offset.value;
  for (const lifted::Term& term : sum.terms) {
    if (term.column != column) constant += gather(term.column, weight * term.coefficient.value);
  }
  return constant;
}

double Relaxation::own_coefficient(int column) const {
  const std::vector<lifted::Term>& terms = program_.columns[program_.columns[column].identity].terms;
  return std::ranges::find(terms, column, &lifted::Term::column)->coefficient.value;
}

double Relaxation::scale(int column) const {
  return index_[column] >= 0 ? simplex_.scale(index_[column]) : std::min(width(ranges_[column]), 1e6);
}

void Relaxation::flush() {
  for (lp::Entry& entry : entries_) entry.value = std::exchange(dense_[entry.index], 0);
  std::erase_if(entries_, [](const lp::Entry& entry) { return entry.value == 0; });
}

void Relaxation::add_row(const Cut& cut) {
  const Roles role = roles(program_, cut.column);
  double constant = gather(role.z, cut.slopes.z);
  constant += gather(role.a, cut.slopes.a);
  constant += gather(role.b, cut.slopes.b);
  for (std::size_t i = 0; i < cut.arguments.size(); ++i)
    constant += gather(cones_[cut.cone].arguments()[i], cut.arguments[i]);
  flush();
  simplex_.add_row(entries_, {cut.least - constant, kInfinity});
  entries_.clear();
  cuts_.push_back(cut);
  work_ += 60;
}

void Relaxation::load(const std::shared_ptr<const Basis>& basis) {
  if (basis && basis == loaded_) return;
  const auto known =
      std::ranges::find(snapshots_, basis, [](const auto& snapshot) { return snapshot.first; });
  if (basis && known != snapshots_.end()) {
    work_ += simplex_.work() - known->second.work() + simplex_.bytes() / 16;
    simplex_ = known->second;
    cuts_ = basis->cuts;
    loaded_ = basis;
    std::rotate(known, known + 1, snapshots_.end());
    return;
  }
  std::vector<bool> kept(simplex_.constraints(), false);
  std::fill_n(kept.begin(), columns_.size(), true);
  simplex_.remove_rows(kept);
  cuts_.clear();
  goal_.column = program_.objective;
  set_bounds();
  if (basis) std::ranges::for_each(basis->cuts, [&](const Cut& cut) { add_row(cut); });
  simplex_.hold(basis ? std::span(basis->sides) : std::span<const lp::Side>());
  loaded_ = basis;
  if (basis) remember();
}

void Relaxation::remember() {
  if (simplex_.bytes() > std::min(kLargestSnapshot, max_bytes_ / (2 * kSnapshots))) return;
  if (snapshots_.size() < kSnapshots) {
    snapshots_.emplace_back(loaded_, simplex_);
    return;
  }
  std::ranges::rotate(snapshots_, snapshots_.begin() + 1);
  snapshots_.back().first = loaded_;
  snapshots_.back().second = simplex_;
  work_ += simplex_.bytes() / 16;
}

void Relaxation::drop_idle_cuts() {
  std::vector<bool> kept(simplex_.constraints(), true);
  std::size_t count = 0;
  for (std::size_t i = 0; i < cuts_.size(); ++i) {
    const std::size_t row = columns_.size() + i;
    kept[row] = simplex_.side(static_cast<int>(row)) != lp::Side::none;
    if (kept[row]) cuts_[count++] = cuts_[i];
  }
  cuts_.resize(count);
  simplex_.remove_rows(kept);
}

std::shared_ptr<const Basis> Relaxation::save() {
  drop_idle_cuts();
  Basis basis{cuts_, std::vector<lp::Side>(simplex_.constraints())};
  for (int j = 0; j < simplex_.constraints(); ++j) basis.sides[j] = simplex_.side(j);
  loaded_ = std::make_shared<const Basis>(std::move(basis));
  remember();
  return loaded_;
}

void Relaxation::add_tangents(std::span<const double> point) {
  loaded_.reset();
  separate_cones(point, false);
  for (const int k : nonlinear_) {
    const Column& node = program_.columns[k];
    if (!(is_curve(node, program_) || is_entropy(node, program_)) || !std::isfinite(point[node.left]))
      continue;
    for (const double sign : {1, -1}) {
      if (!ranges_.pressure(k).lowers(sign)) continue;
      const std::optional<Cut> cut = best_cut(ranges_, k, sign, point[node.left], point[node.right]);
      if (cut && cut->tangent) add_row(*cut);
    }
  }
}

void Relaxation::set_bounds() {
  for (int j = 0; j < std::ssize(columns_); ++j) {
    const int k = columns_[j];
    Interval range = ranges_[k];
    // The cutoff is watched by the dual method, whose multipliers then show by how much it is missed.
    if (k == program_.objective && k == goal_.column && program_.columns[k].is_sum())
      range = {program_.start.lower[k], program_.start.upper[k]};
    if (range.lower < -kLargestBound) range.lower = -kInfinity;
    if (range.upper > kLargestBound) range.upper = kInfinity;
    if (range.upper == kInfinity) range.lower = std::min(range.lower, kLargestBound);
    if (range.lower == -kInfinity) range.upper = std::max(range.upper, -kLargestBound);
    const double offset = offsets_[k];
    simplex_.set_bounds(j, {range.lower - offset, range.upper - offset});
  }
}

// A reduced cost is never exactly zero. So a variable with one infinite side is nudged towards that side,
// which leaves its true reduced cost with the harmless sign.
void Relaxation::gather_nudges(double size) {
  for (int j = 0; j < variables_; ++j) {
    const Interval range = ranges_[columns_[j]];
    const bool above = range.upper > kLargestBound;
    if (above != (range.lower < -kLargestBound)) gather(columns_[j], (above ? -size : size) / variables_);
  }
  flush();
}

// Where a weight still has the harmful sign, changes the multipliers to overshoot it. Returns whether it did.
bool Relaxation::repair(const Combination& combination, std::vector<lp::Entry>& weights) {
  for (const auto& [k, weight] : combination.terms()) {
    const Interval range = ranges_[k];
    const bool above = range.upper == kInfinity;
    if (index_[k] < 0 || index_[k] >= variables_ || above == (range.lower == -kInfinity) ||
        (k == goal_.column && magnitude(weight) > 0.5 && magnitude(weight) < 2))
      continue;
    if (above ? weight.upper > 0 : weight.lower < 0)
      entries_.push_back({index_[k], -4 * (above ? weight.upper : weight.lower)});
  }
  if (entries_.empty()) return false;
  for (const lp::Entry& change : simplex_.express(std::exchange(entries_, {}))) {
    const auto same = std::ranges::find(weights, change.index, &lp::Entry::index);
    (same == weights.end() ? weights.emplace_back(lp::Entry{change.index, 0}) : *same).value += change.value;
  }
  return true;
}

void Relaxation::read_point() {
  for (int j = 0; j < std::ssize(columns_); ++j) {
    point_[columns_[j]] = simplex_.value(j) + offsets_[columns_[j]];
  }
  for (const int k : solved_) {
    const Column& identity = program_.columns[program_.columns[k].identity];
    double rest = identity.offset.value;
    for (const lifted::Term& term : identity.terms)
      rest += term.column == k ? 0 : term.coefficient.value * point_[term.column];
    point_[k] = -rest / own_coefficient(k);
  }
}

// Adds the cuts that the point misses. A tangent must remove at least that share of the column's scale.
Relaxation::Added Relaxation::separate(std::span<const int> columns, double least_share) {
  Added added;
  for (const int k : columns) {
    const Roles role = roles(program_, k);
    const double z = point_[role.z];
    const double a = point_[role.a];
    const double b = point_[role.b];
    const double exact = result_of(program_, k, a, b);
    const double noise = 1e-10 * std::min(1 + std::abs(z), scale(role.z)) + 1e-13 * std::abs(z);
    if (std::abs(exact - z) <= noise) continue;
    for (const double sign : {1, -1}) {
      if (sign * (exact - z) < 0 || !plane_pressure(ranges_, k).lowers(sign)) continue;
      const std::optional<Cut> cut = best_cut(ranges_, k, sign, a, b);
      if (!cut) continue;
      const double violation = cut->least - (sign * z + cut->slopes.a * a + cut->slopes.b * b);
      const double size = std::abs(cut->slopes.a * a) + std::abs(cut->slopes.b * b) + std::abs(z);
      const double least =
          noise + 1e-12 * size +
          (cut->tangent ? least_share * std::min(size, scale(role.z)) : 1e-6 * std::abs(exact - z));
      if (!(violation > least) || (std::isinf(least))) continue;
      add_row(*cut);
      ++added.cuts;
      added.facets += cut->tangent ? 0 : 1;
    }
  }
  work_ += 40 * columns.size();
  return added;
}

int Relaxation::separate_cones(std::span<const double> point, bool violated_only) {
  int count = 0;
  for (int c = 0; c < std::ssize(cones_); ++c) {
    const Cone& cone = cones_[c];
    std::optional<Cone::Plane> plane = cone.tangent(point);
    if (!plane) continue;
    double violation = plane->least - point[cone.column()];
    for (std::size_t i = 0; i < plane->slopes.size(); ++i)
      violation -= plane->slopes[i] * point[cone.arguments()[i]];
    if (violated_only && !(violation > 1e-10 * (1 + std::abs(point[cone.column()])))) continue;
    add_row({cone.column(), true, {plane->weight}, plane->least, c, std::move(plane->slopes)});
    ++count;
  }
  return count;
}

lp::Outcome Relaxation::solve(const Goal& goal, bool feasible, Monitor& monitor) {
  goal_ = goal;
  loaded_.reset();
  if (cuts_.size() > 4 * nonlinear_.size() + 8) drop_idle_cuts();
  set_bounds();
  gather(goal.column, goal.sign);
  flush();
  const std::vector<lp::Entry> cost = std::exchange(entries_, {});
  gather(goal.column, goal.sign);
  gather_nudges(1e-4 * goal.accuracy);
  simplex_.set_cost(cost, entries_);
  entries_.clear();
  simplex_.restart(goal.accuracy, feasible);
  const double offset = goal.sign * offsets_[goal.column];
  const int max_pivots = std::min(goal.max_pivots, 200 + 10 * simplex_.constraints());
  double earlier = -kInfinity;
  int stalls = 0;
  for (int round = 0;; ++round) {
    const lp::Outcome outcome = simplex_.solve(goal.cutoff + 2 * goal.accuracy - offset, max_pivots, monitor);
    read_point();
    const bool unbounded = outcome == lp::Outcome::unbounded;
    if ((outcome != lp::Outcome::optimal && !unbounded) || round >= goal.max_rounds) return outcome;
    const double value = objective();
    if (!unbounded && value > goal.cutoff + goal.accuracy) return outcome;
    const double gap = goal.cutoff < kInfinity ? goal.cutoff - value : simplex_.scale(index_[goal.column]);
    stalls = !unbounded && value - earlier < 0.02 * gap ? stalls + 1 : 0;
    earlier = unbounded ? -kInfinity : value;
    if (round % 4 == 3 && cuts_.size() > 3 * nonlinear_.size()) drop_idle_cuts();
    Added added = separate(nonlinear_, stalls < 2 ? 0 : 0.02);
    added.cuts += separate(solved_, 0).cuts + separate_cones(point_, true);
    if (added.cuts == 0 || (stalls >= 3 && added.facets == 0)) return outcome;
  }
}

// A plane that is level along an infinite side must not fall there through rounding.
void Relaxation::steer(Slopes& slopes, int column) const {
  const Roles role = roles(program_, column);
  const double size = graph::is_kink(program_.columns[column]) ? std::abs(slopes.z) : 0;
  const auto steered = [size](double slope, Interval range) {
    const double outward = (range.upper == kInfinity ? 1 : 0) - (range.lower == -kInfinity ? 1 : 0);
    return slope + outward * 0x1p-40 * (std::abs(slope) + size);
  };
  slopes.a = steered(slopes.a, ranges_[role.a]);
  if (role.b != role.a) slopes.b = steered(slopes.b, ranges_[role.b]);
}

void Relaxation::combine(bool conflict, Combination& combination) {
  std::vector<lp::Entry> weights = conflict ? simplex_.conflict() : simplex_.multipliers();
  for (int attempt = 0; attempt < 3; ++attempt) {
    assemble(weights, conflict, combination);
    if (!repair(combination, weights)) break;
  }
}

// The multipliers write the goal as a sum of rows and of bounds on variables. The cuts of each column add up
// to one plane. Each sum then gets the weight that leaves just its own multiplier on its column.
void Relaxation::assemble(std::span<const lp::Entry> weights, bool conflict, Combination& combination) {
  combination.clear();
  std::ranges::fill(planes_, Slopes{});
  std::ranges::fill(sums_, 0.0);
  if (!conflict) sums_[goal_.column] = goal_.sign;
  const int first_cut = static_cast<int>(columns_.size());
  std::vector<Cone::Plane> supports(cones_.size());
  for (const auto [j, weight] : weights) {
    if (j < variables_ || (!conflict && std::abs(weight) * simplex_.scale(j) < 1e-9 * goal_.accuracy))
      continue;
    if (j < first_cut) {
      sums_[columns_[j]] -= weight;
    } else if (weight > 0 && cuts_[j - first_cut].cone >= 0) {
      const Cut& cut = cuts_[j - first_cut];
      Cone::Plane& plane = supports[cut.cone];
      plane.weight += weight * cut.slopes.z;
      plane.slopes.resize(cut.arguments.size());
      for (std::size_t i = 0; i < cut.arguments.size(); ++i) plane.slopes[i] += weight * cut.arguments[i];
    } else if (weight > 0) {
      const Cut& cut = cuts_[j - first_cut];
      Slopes& plane = planes_[cut.column];
      plane = {plane.z + weight * cut.slopes.z, plane.a + weight * cut.slopes.a,
               plane.b + weight * cut.slopes.b};
    }
  }
  for (int k = program_.dimension; k < program_.size(); ++k) {
    Slopes& plane = planes_[k];
    if (plane.z == 0 && plane.a == 0 && plane.b == 0) continue;
    steer(plane, k);
    combination.add_plane(k, plane);
    if (const int identity = program_.columns[k].identity; identity >= 0) {
      combination.add_sum(identity, graph::centre(combination.weight(k)) / own_coefficient(k));
    }
    work_ += 250;
  }
  for (std::size_t c = 0; c < cones_.size(); ++c) {
    if (supports[c].weight > 0) combination.add_plane(cones_[c], supports[c]);
  }
  for (int j = first_cut; j-- > variables_;) {
    const int k = columns_[j];
    const Interval range = ranges_[k];
    const Interval present = combination.weight(k);
    double wanted = sums_[k];
    double weight = wanted - graph::centre(present);
    if (!graph::is_finite(range) && (conflict || k != goal_.column)) {
      if (range.upper == kInfinity) wanted = std::min(wanted, 0.0);
      if (range.lower == -kInfinity) wanted = std::max(wanted, 0.0);
      weight = range.upper == kInfinity ? add_down(wanted, -present.upper) : add_up(wanted, -present.lower);
    }
    const int identity = program_.columns[k].identity;
    combination.add_sum(identity < 0 ? k : identity, identity < 0 ? weight : -weight / own_coefficient(k));
    work_ += weight == 0 ? 4 : 20 * program_.columns[k].terms.size();
  }
}

}  // namespace infimum::constrained
