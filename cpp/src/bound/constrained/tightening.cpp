#include "bound/constrained/tightening.hpp"

#include <map>

namespace infimum::constrained {
namespace {

constexpr double kLeastGain = 0.02;
constexpr int kMaxPivots = 300;
constexpr std::size_t kMaxEnclosedSides = 600;

// The side at which sign * column is least is 2 * column, or one more for the upper side.
int side_of(int column, double sign) { return 2 * column + (sign < 0 ? 1 : 0); }

// sigma z <= sum (r_j + sigma [j is z]) z_j - C, where sigma points outward.
struct Reach {
  std::vector<Weighted> terms;
  double constant = 0;
  Derivation entries;
};

// The infinite sides along which that sum grows.
template <class Visit>
void for_open_sides(const Reach& reach, const Ranges& ranges, const Visit& visit) {
  for (const auto& [column, weight] : reach.terms) {
    if (weight.lower < 0 && ranges[column].lower == -kInfinity) visit(side_of(column, 1));
    if (weight.upper > 0 && ranges[column].upper == kInfinity) visit(side_of(column, -1));
  }
}

// The supremum of that sum when all listed sides are cut at `radius`. Infinity if it is not nearly level.
double supremum(const Reach& reach, const Ranges& ranges, const std::map<int, Reach>& listed, double radius) {
  UpperSum sum;
  sum.add(-reach.constant);
  double slope = 0;
  for (const auto& [column, weight] : reach.terms) {
    Interval range = ranges[column];
    const bool below = listed.contains(side_of(column, 1));
    const bool above = listed.contains(side_of(column, -1));
    if (below) range.lower = -radius;
    if (above) range.upper = radius;
    slope += std::max({below ? -weight.lower : 0, above ? weight.upper : 0, 0.0});
    sum.add(largest_product(weight, range));
  }
  return slope < 0.25 ? sum.value() : kInfinity;
}

}  // namespace

bool apply(const Combination& combination, Ranges& ranges, double gain, int spared) {
  if (!ranges.narrow(combination.terms(), 1, combination.constant(), gain, spared)) return false;
  ranges.record().codes.push_back(kCombine);
  combination.write(ranges.record());
  ranges.propagate();
  return true;
}

// Leaves in combination_ a lower bound on sign * column, unless the box turns out to be empty.
bool Tightener::push(int column, double sign, Monitor& monitor) {
  const Interval range = ranges_[column];
  const double accuracy = 1e-6 * std::min(width(range), 1e3);
  // Without the end of an infinite side, no bound may follow at all.
  const bool finite = graph::is_finite(range);
  const lp::Outcome outcome = relaxation_.solve(
      {column, sign, kInfinity, accuracy, finite ? 2 : 40, finite ? kMaxPivots : 10 * kMaxPivots}, true,
      monitor);
  if (outcome == lp::Outcome::infeasible) {
    relaxation_.combine(true, combination_);
    apply(combination_, ranges_, kLeastGain);
  }
  if (outcome != lp::Outcome::optimal) return false;
  const double end = sign > 0 ? range.lower : -range.upper;
  if (end > -kInfinity &&
      relaxation_.objective() - end < kLeastGain * std::min(width(range), 1e6 * (1 + std::abs(end))))
    return false;
  relaxation_.combine(false, combination_);
  return true;
}

double Tightener::tighten(std::span<const int> columns, std::size_t max_work, Monitor& monitor) {
  const std::size_t limit = relaxation_.work() + max_work;
  // A side that some solution touches cannot move.
  std::vector<char> touched(2 * columns.size());
  bool moved = true;
  std::vector<double> before;
  before.reserve(columns.size());
  for (const int column : columns) before.push_back(width(ranges_[column]));
  for (std::size_t i = 0;
       i < touched.size() && !ranges_.closed() && relaxation_.work() < limit && !monitor.stopped(); ++i) {
    for (std::size_t later = i; moved && later < touched.size(); ++later) {
      const Interval range = ranges_[columns[later / 2]];
      const double value = relaxation_.point()[columns[later / 2]];
      const double distance = later % 2 == 0 ? value - range.lower : range.upper - value;
      if (distance <= kLeastGain * std::min(width(range), 1e6) + 1e-9 * std::abs(value)) touched[later] = 1;
    }
    moved = touched[i] == 0;
    if (moved && push(columns[i / 2], i % 2 == 0 ? 1 : -1, monitor)) apply(combination_, ranges_, kLeastGain);
  }
  double gained = 0;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const double after = width(ranges_[columns[i]]);
    if (after < before[i]) gained += 1 - after / before[i];
  }
  return gained;
}

// Each side's inequality says that it lies within a constant plus a tiny share of the farthest listed side.
// So the farthest one is not far.
bool Tightener::enclose(Monitor& monitor) {
  std::vector<int> wanted;
  const auto want = [&](int side) {
    if (std::ranges::find(wanted, side) == wanted.end() && wanted.size() < kMaxEnclosedSides)
      wanted.push_back(side);
  };
  for (int k = 0; k < ranges_.program().dimension; ++k) {
    if (ranges_[k].lower == -kInfinity) want(side_of(k, 1));
    if (ranges_[k].upper == kInfinity) want(side_of(k, -1));
  }
  std::map<int, Reach> listed;
  double radius = 1;
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows
  for (std::size_t i = 0; i < wanted.size() && !ranges_.closed() && !monitor.stopped(); ++i) {
    const int column = wanted[i] / 2;
    const double sign = wanted[i] % 2 == 0 ? 1 : -1;
    if (graph::is_finite(ranges_[column]) || !push(column, sign, monitor) ||
        graph::is_zero(combination_.weight(column)))
      continue;
    Reach& reach = listed[wanted[i]] = {combination_.terms(), combination_.constant(), {}};
    combination_.write(reach.entries);
    Interval& own = std::ranges::find(reach.terms, column, &Weighted::column)->weight;
    own = own - exactly(sign);
    for_open_sides(reach, ranges_, want);
    const double other_end = sign > 0 ? ranges_[column].upper : ranges_[column].lower;
    radius = std::max(
        {radius, 4 * std::abs(relaxation_.objective()), std::isinf(other_end) ? 0 : 4 * std::abs(other_end)});
  }
  if (ranges_.closed() || !(radius < 1e100)) return false;
  for (auto entry = listed.begin(); entry != listed.end();) {
    const bool holds = supremum(entry->second, ranges_, listed, radius) <= radius;
    if (!holds) listed.erase(entry);
    entry = holds ? std::next(entry) : listed.begin();
  }
  if (listed.empty()) return false;

  Derivation& record = ranges_.record();
  record.codes.insert(record.codes.end(), {kEnclose, static_cast<std::int32_t>(listed.size())});
  record.numbers.push_back(radius);
  std::vector<double> ends;
  for (const auto& [side, reach] : listed) {
    record.codes.push_back(side);
    record.append(reach.entries);
    ends.push_back(supremum(reach, ranges_, listed, radius));
  }
  auto end = ends.begin();
  for (const auto& [side, reach] : listed) {
    ranges_.narrow(side / 2, side % 2 == 0 ? Interval{-*end, kInfinity} : Interval{-kInfinity, *end}, 0);
    ++end;
  }
  ranges_.propagate();
  return true;
}

}  // namespace infimum::constrained
