#include "bound/constrained/combination.hpp"

#include "bound/constrained/curve.hpp"
#include "bound/constrained/entropy.hpp"

namespace infimum::constrained {
namespace {

// A function that is linear in each argument is least at a corner, unless it falls along an infinite side.
double product_infimum(Slopes s, Interval a, Interval b) {
  const auto falls = [&](Interval along, double tilt, Interval across) {
    if (graph::is_finite(along)) return false;
    const Interval rate = padded(exactly(s.z) * across, 0x1p-48) + exactly(tilt);
    return (along.upper == kInfinity && rate.lower < 0) || (along.lower == -kInfinity && rate.upper > 0);
  };
  if (falls(a, s.a, b) || falls(b, s.b, a)) return -kInfinity;
  const auto finite = [](double end, double other) {
    return exactly(std::isfinite(end) ? end : (std::isfinite(other) ? other : 0));
  };
  double least = kInfinity;
  for (const Interval y : {finite(b.lower, b.upper), finite(b.upper, b.lower)}) {
    const Interval scaled = exactly(s.z) * y;
    const Interval rest = exactly(s.b) * y;
    for (const Interval x : {finite(a.lower, a.upper), finite(a.upper, a.lower)}) {
      least = std::min(least, cautious_sum(scaled * x, exactly(s.a) * x, rest));
    }
  }
  return least;
}

// For abs, min and max. Where one branch wins the function is linear, and by duality its least value there is
// found on the whole box after adding a multiple of that branch's lead. The best multiple zeroes a slope.
double kink_infimum(const Column& column, Slopes s, Interval a, Interval b) {
  const Interval z = exactly(s.z);
  if (column.operation == Operation::abs) {
    const auto side = [&](Interval part, Interval slope) {
      const double size = std::abs(s.z) + std::abs(s.a);
      return is_empty(part) ? kInfinity
                            : ((slope + exactly(size) * Interval{-0x1p-44, 0x1p-44}) * part).lower;
    };
    return std::min(side(graph::meet(a, {0, kInfinity}), exactly(s.a) + z),
                    side(graph::meet(a, {-kInfinity, 0}), exactly(s.a) - z));
  }
  const double size = std::abs(s.z) + std::abs(s.a) + std::abs(s.b);
  const Interval error = exactly(size) * Interval{-0x1p-44, 0x1p-44};
  const double sign = column.operation == Operation::max ? 1 : -1;
  const auto branch = [&](Interval winner, double own, Interval loser, double other) {
    if ((exactly(sign) * (winner - loser)).upper < 0) return kInfinity;
    double best = -kInfinity;
    for (const double shift : {0.0, s.z + own, -other}) {
      if (sign * shift < 0) continue;
      const Interval first = (z + exactly(own) - exactly(shift) + error) * winner;
      best = std::max(best, add_down(first.lower, ((exactly(other) + exactly(shift) + error) * loser).lower));
    }
    return best;
  };
  return std::min(branch(a, s.a, b, s.b), branch(b, s.b, a, s.a));
}

// The mean-value form, for a power whose exponent varies.
double power_infimum(const Column& column, Slopes s, Interval a, Interval b) {
  if (!(a.lower > 0) || !graph::is_finite(a) || !graph::is_finite(b)) return -kInfinity;
  const Interval x = exactly(graph::centre(a));
  const Interval y = exactly(graph::centre(b));
  const Interval z = exactly(s.z);
  const graph::Partials rates = graph::partials(column, a, b, image(column, a, b));
  const Interval rise = (padded(z * rates.a, 1e-9) + exactly(s.a)) * (a - x) +
                        (padded(z * rates.b, 1e-9) + exactly(s.b)) * (b - y);
  return add_down(cautious_sum(z * image(column, x, y), exactly(s.a) * x, exactly(s.b) * y), rise.lower);
}

}  // namespace

Roles roles(const Program& program, int column) {
  const Column& node = program.columns[column];
  if (node.operation == Operation::divide) return {node.left, column, node.right};
  return {column, node.left, node.right};
}

bool is_curve(const Column& column, const Program& program) {
  if (column.operation != Operation::power) return !graph::is_binary(column) && !graph::is_kink(column);
  return program.columns[column.right].is_constant();
}

double infimum(const Ranges& ranges, int column, Slopes slopes) {
  const Column& node = ranges.program().columns[column];
  const Roles role = roles(ranges.program(), column);
  const Interval a = ranges[role.a];
  const Interval b = ranges[role.b];
  if (is_entropy(node, ranges.program()) && slopes.b == 0) return entropy_infimum(slopes.z, slopes.a, a);
  if (node.operation == Operation::multiply || node.operation == Operation::divide)
    return product_infimum(slopes, a, b);
  if (graph::is_kink(node)) return kink_infimum(node, slopes, a, b);
  const Interval defined = within_domain(node, a, b);
  if (is_empty(defined)) return -kInfinity;
  if (!is_curve(node, ranges.program())) return power_infimum(node, slopes, defined, b);
  const Curve curve(node, b);
  const double least = ranges.program().columns[node.left].integral
                           ? curve.least_if_whole(slopes.z, slopes.a, defined)
                           : curve.least(slopes.z, slopes.a, defined).bound;
  return slopes.b == 0 ? least : cautious_sum(exactly(least), exactly(slopes.b) * b);
}

Combination::Combination(const Ranges& ranges) : ranges_(ranges), place_(ranges.program().size(), -1) {}

void Combination::clear() {
  for (const Weighted& term : terms_) place_[term.column] = -1;
  terms_.clear();
  entries_.clear();
  constant_ = 0;
}

void Combination::add_weight(int column, Interval weight) {
  if (place_[column] >= 0) {
    Interval& sum = terms_[place_[column]].weight;
    sum = sum + weight;
  } else if (!graph::is_zero(weight)) {
    place_[column] = static_cast<int>(terms_.size());
    terms_.push_back({column, weight});
  }
}

void Combination::add_sum(int column, double weight) {
  if (weight == 0 || !std::isfinite(weight)) return;
  const Column& sum = ranges_.program().columns[column];
  add_weight(column, exactly(weight));
  for (const lifted::Term& term : sum.terms)
    add_weight(term.column, exactly(-weight) * term.coefficient.range);
  constant_ = add_down(constant_, (exactly(weight) * sum.offset.range).lower);
  entries_.codes.push_back(column);
  entries_.numbers.push_back(weight);
}

void Combination::add_plane(int column, Slopes slopes) {
  if (!std::isfinite(slopes.z + slopes.a + slopes.b)) return;
  const bool binary = graph::is_binary(ranges_.program().columns[column]);
  if (!binary) slopes.b = 0;
  const double least = infimum(ranges_, column, slopes);
  if (!std::isfinite(least)) return;
  const Roles role = roles(ranges_.program(), column);
  add_weight(role.z, exactly(slopes.z));
  add_weight(role.a, exactly(slopes.a));
  add_weight(role.b, exactly(slopes.b));
  constant_ = add_down(constant_, least);
  entries_.codes.push_back(column);
  entries_.numbers.insert(entries_.numbers.end(), {slopes.z, slopes.a});
  if (binary) entries_.numbers.push_back(slopes.b);
}

void Combination::add_plane(const Cone& cone, const Cone::Plane& plane) {
  const auto finite = [](double x) { return std::isfinite(x); };
  if (!finite(plane.weight) || !std::ranges::all_of(plane.slopes, finite)) return;
  const Cone::Support support = cone.support(plane);
  if (!finite(support.least) || !graph::is_finite(support.weight)) return;
  add_weight(cone.column(), support.weight);
  for (std::size_t i = 0; i < support.slopes.size(); ++i)
    add_weight(cone.arguments()[i], exactly(support.slopes[i]));
  constant_ = add_down(constant_, support.least);
  entries_.codes.push_back(ranges_.program().size() + cone.column());
  entries_.numbers.insert(entries_.numbers.end(), support.numbers.begin(), support.numbers.end());
}

void Combination::add_bound(int column, double weight) {
  if (weight == 0 || !std::isfinite(weight)) return;
  const double least = (exactly(weight) * ranges_[column]).lower;
  if (!std::isfinite(least)) return;
  add_weight(column, exactly(weight));
  constant_ = add_down(constant_, least);
  entries_.codes.push_back(-1 - column);
  entries_.numbers.push_back(weight);
}

double Combination::implied(int column, double sign) const {
  const Interval own = exactly(sign) * weight(column);
  if (!(own.lower > 0)) return -kInfinity;
  UpperSum rest;
  rest.add(-constant_);
  for (const Weighted& term : terms_) {
    if (term.column != column) rest.add(largest_product(term.weight, ranges_[term.column]));
  }
  return rest.value() < kInfinity ? padded(exactly(-rest.value()) / own, 0x1p-51).lower : -kInfinity;
}

void Combination::write(Derivation& record) const {
  record.codes.push_back(static_cast<std::int32_t>(entries_.codes.size()));
  record.append(entries_);
}

}  // namespace infimum::constrained
