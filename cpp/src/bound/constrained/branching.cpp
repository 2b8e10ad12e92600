#include "bound/constrained/branching.hpp"

#include <utility>

#include "bound/constrained/curve.hpp"
#include "bound/constrained/entropy.hpp"

namespace infimum::constrained {
namespace {

constexpr double kFarthestSplit = 1e150;
constexpr double kWhole = 1e-7;
// A split lies this far from the relaxation's value towards the middle.
constexpr double kPull = 0.6;
// The blame for a miss that the bound does not feel, as a share of the gap.
constexpr double kIdleBlame = 0.05;
// A child that gains nothing counts as closing this share of the gap.
constexpr double kLeastShare = 0.003;

// The columns on whose ranges the cuts depend, less those that follow from one other, and binary ones.
std::vector<int> cut_operands(const Ranges& ranges) {
  const Program& program = ranges.program();
  std::vector<bool> used(program.essential);
  for (int k = program.essential; k-- > program.dimension;) {
    const Column& column = program.columns[k];
    if (column.is_sum() && column.terms.size() < 2 && used[k]) {
      used[k] = false;
      lifted::for_operands(column, [&](int operand) { used[operand] = true; });
    }
    if (!column.is_nonlinear() || !column.relaxed) continue;
    // Tangents do not depend on the range.
    const int bend = is_curve(column, program)
                         ? Curve(column, program.columns[column.right].offset.range).bend(kWholeLine)
                         : 0;
    if (bend == 0 || ranges.pressure(k).lowers(-bend)) used[column.left] = used[column.right] = true;
  }
  std::vector<int> operands;
  for (int k = 0; k < program.essential; ++k) {
    const Column& column = program.columns[k];
    const bool follows = column.is_nonlinear() && !graph::is_binary(column) && used[column.left];
    const bool binary = column.integral && program.start.upper[k] - program.start.lower[k] <= 1;
    if (used[k] && !follows && !binary) operands.push_back(k);
  }
  return operands;
}

}  // namespace

Brancher::Brancher(const Ranges& ranges)
    : ranges_(ranges),
      program_(ranges.program()),
      operands_(cut_operands(ranges)),
      blames_(program_.size()),
      worths_(program_.size()),
      histories_(2 * program_.size()) {}

bool Brancher::can_split(int column) const {
  const Interval range = ranges_[column];
  if (!graph::is_finite(range)) return range.lower < kFarthestSplit && range.upper > -kFarthestSplit;
  return width(range) > 1e-12 * magnitude(range) + 1e-100;
}

// An infinite side is cut by magnitude, and so is a range that spans many orders of it.
Split Brancher::split_near(int column, double value) const {
  const Interval range = ranges_[column];
  double point = 0;
  if (!std::isfinite(value)) value = std::clamp(0.0, range.lower, range.upper);
  const double near = std::min(std::abs(range.lower), std::abs(range.upper));
  if (graph::is_finite(range) && magnitude(range) < 1e7 * (1 + near)) {
    point = std::clamp((1 - kPull) * value + kPull * graph::centre(range), range.lower + 0.2 * width(range),
                       range.upper - 0.2 * width(range));
    if (graph::straddles(range) && std::abs(point) < 0.05 * width(range)) point = 0;
  } else if (!graph::straddles(range)) {
    const double size = std::min(
        std::max({1.0, 4 * near, std::pow(near, 1.5), 2 * std::min(std::abs(value), 1e3 * (1 + near))}),
        0.5 * magnitude(range));
    point = range.upper > 0 ? size : -size;
  }
  if (program_.columns[column].integral && std::abs(point) < 0x1p51)
    point = std::min(std::floor(point), range.upper - 1) + 0.5;
  return {column, point, blames_[column], value};
}

// By how much the solution misses the column's definition, weighted by its multiplier.
double Brancher::own_blame(const Relaxation& relaxation, int column, double gap) const {
  const std::vector<double>& z = relaxation.point();
  const Roles role = roles(program_, column);
  const double excess = result_of(program_, column, z[role.a], z[role.b]) - z[role.z];
  const double scale = std::min(width(ranges_[role.z]), 1e3 * (1 + std::abs(z[role.z])));
  if (!std::isnan(excess) && !plane_pressure(ranges_, column).lowers(excess)) return 0;
  const double miss = std::isfinite(excess) ? std::abs(excess) : scale;
  if (!(miss > 1e-11 * (std::abs(z[role.z]) + std::min(scale, 1.0)) && scale > 0)) return 0;
  return std::min(miss * std::abs(relaxation.planes()[column].z) / gap, 1e3) +
         kIdleBlame * std::min(miss / scale, 1.0);
}

// Blame passes down to the variables, and to the sums of several terms.
void Brancher::find_blames(const Relaxation& relaxation, double gap) {
  std::ranges::fill(blames_, 0.0);
  for (int k = program_.size(); k-- > program_.dimension;) {
    const Column& column = program_.columns[k];
    if (!column.relaxed || column.opaque || column.identity >= 0) continue;
    if (column.terms.size() == 1) blames_[column.terms[0].column] += std::exchange(blames_[k], 0);
    if (!column.is_nonlinear() || (k >= program_.essential && relaxation.planes()[k].z == 0)) continue;
    const double own = own_blame(relaxation, k, gap);
    const double passed = std::exchange(blames_[k], 0);
    if (graph::is_jump(column)) {  // Only its own split parts the two sides of a step.
      blames_[k] = own + passed;
      continue;
    }
    const bool left = can_split(column.left);
    const bool right =
        column.right != column.left && can_split(column.right) && !is_entropy(column, program_);
    if (left) blames_[column.left] += own + (right ? 0.5 : 1) * passed;
    if (right) blames_[column.right] += own + (left ? 0.5 : 1) * passed;
  }
}

const std::vector<Split>& Brancher::candidates(const Relaxation& relaxation, double gap) {
  const std::vector<double>& z = relaxation.point();
  find_blames(relaxation, gap);
  candidates_.clear();
  for (int k = 0; k < program_.dimension; ++k) {
    const double fraction = z[k] - std::floor(z[k]);
    if (!program_.columns[k].integral || !(std::min(fraction, 1 - fraction) > kWhole)) continue;
    if (z[k] > ranges_[k].lower && z[k] < ranges_[k].upper)
      candidates_.push_back({k, std::floor(z[k]) + 0.5, 0, z[k], true});
  }
  const bool whole = candidates_.empty();
  for (int k = 0; whole && k < program_.size(); ++k) {
    if (blames_[k] > 0 && can_split(k)) candidates_.push_back(split_near(k, z[k]));
  }
  for (const Split& split : candidates_) worths_[split.column] = expected_worth(split);
  std::ranges::stable_sort(candidates_, std::ranges::greater(),
                           [&](const Split& split) { return worths_[split.column]; });
  return candidates_;
}

Split Brancher::widest(const Box& root, double reach) const {
  int best = -1;
  double widest = 0;
  for (int k = 0; k < program_.dimension; ++k) {
    if (!can_split(k)) continue;
    const Interval range = ranges_[k];
    const double whole = std::min(root.upper[k] - root.lower[k],
                                  reach * (1 + std::min(std::abs(range.lower), std::abs(range.upper))));
    const double share = graph::is_finite(range)
                             ? width(range) / whole
                             : 1e9 / (1 + std::min({std::abs(range.lower), std::abs(range.upper),
                                                    graph::straddles(range) ? 0 : kInfinity}));
    if (share > widest) {
      widest = share;
      best = k;
    }
  }
  return halving(best);
}

Split Brancher::halving(int column) const {
  if (column < 0 || !can_split(column)) return {};
  return {column, split_near(column, graph::centre(ranges_[column])).point};
}

double Brancher::expectation(const Split& split, bool upper) const {
  if (split.fractional) return upper ? split.point + 0.5 - split.value : split.value - (split.point - 0.5);
  return std::sqrt(std::min(split.blame, 1.0));
}

void Brancher::learn(const Split& split, bool upper, double share) {
  const double expected = expectation(split, upper);
  if (!(expected > 0)) return;
  for (History* history : {&histories_[2 * split.column + int{upper}], &overall_[int{split.fractional}]}) {
    const double decay = history->count < 20 ? 1 : 0.95;
    *history = {decay * history->gained + share, decay * history->expected + expected, history->count + 1};
  }
}

bool Brancher::is_known(const Split& split) const {
  return histories_[2 * split.column].count >= (split.fractional ? 5 : 2);
}

double Brancher::worth(double lower, double upper) { return (lower + kLeastShare) * (upper + kLeastShare); }

double Brancher::expected_worth(const Split& split) const {
  const History& overall = overall_[int{split.fractional}];
  const double usual = (overall.gained + 0.01) / (overall.expected + 0.01);
  const auto share = [&](bool upper) {
    const History& history = histories_[2 * split.column + int{upper}];
    const double prior = 0.5 * (overall.expected + 0.01) / (std::min(overall.count, 20) + 1);
    return expectation(split, upper) * (history.gained + prior * usual) / (history.expected + prior);
  };
  return worth(share(false), share(true));
}

}  // namespace infimum::constrained
