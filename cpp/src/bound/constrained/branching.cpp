#include "bound/constrained/branching.hpp"

#include "bound/constrained/curve.hpp"

namespace infimum::constrained {
namespace {

constexpr double kFarthestSplit = 1e150;
constexpr double kWhole = 1e-7;

}  // namespace

Brancher::Brancher(const Ranges& ranges)
    : ranges_(ranges), program_(ranges.program()), blames_(program_.size()), histories_(2 * program_.size()) {
  std::vector<bool> used(program_.size());
  for (int k = 0; k < program_.essential; ++k) {
    const Column& column = program_.columns[k];
    if (!column.is_nonlinear() || !column.relaxed) continue;
    // Tangents do not depend on the range.
    const int bend = is_curve(column, program_)
                         ? Curve(column, program_.columns[column.right].offset.range).bend(kWholeLine)
                         : 0;
    if (bend == 0 || ranges.pressure(k).lowers(-bend)) used[column.left] = used[column.right] = true;
  }
  for (int k = program_.essential; k-- > 0;) {
    if (used[k] && program_.columns[k].terms.size() == 1) used[program_.columns[k].terms[0].column] = true;
    if (program_.columns[k].is_sum() && program_.columns[k].terms.size() < 2) used[k] = false;
    if (program_.columns[k].is_nonlinear() && !graph::is_binary(program_.columns[k]) &&
        used[program_.columns[k].left])
      used[k] = used[k] && 0;
  }
  for (int k = 0; k < program_.essential; ++k) {
    const bool binary =
        program_.columns[k].integral && program_.start.upper[k] - program_.start.lower[k] <= 1;
    if (used[k] && !binary) operands_.push_back(k);
  }
}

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
    const double pull = 0.6;
    point = std::clamp((1 - pull) * value + pull * graph::centre(range), range.lower + 0.2 * width(range),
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

const std::vector<Split>& Brancher::candidates(const Relaxation& relaxation, double gap) {
  const std::vector<double>& z = relaxation.point();
  candidates_.clear();
  std::ranges::fill(blames_, 0.0);
  for (int k = 0; k < program_.dimension; ++k) {
    const double fraction = z[k] - std::floor(z[k]);
    if (!program_.columns[k].integral || !(std::min(fraction, 1 - fraction) > kWhole)) continue;
    if (z[k] > ranges_[k].lower && z[k] < ranges_[k].upper)
      candidates_.push_back({k, std::floor(z[k]) + 0.5, 0, z[k], true});
  }
  for (int k = program_.size(); k-- > program_.dimension;) {
    const Column& column = program_.columns[k];
    if (!column.relaxed || column.opaque || column.identity >= 0 ||
        (k >= program_.essential && column.is_nonlinear() && relaxation.planes()[k].z == 0))
      continue;
    if (column.is_sum() && blames_[k] > 0) {
      double total = 0;
      const auto spread = [&](const lifted::Term& term) {
        return std::abs(term.coefficient.value) * std::min(width(ranges_[term.column]), 1e10);
      };
      for (const lifted::Term& term : column.terms) total += spread(term);
      for (const lifted::Term& term : column.terms)
        blames_[term.column] +=
            total > 0 ? (column.terms.size() == 1 ? 1 : 0) * blames_[k] * spread(term) / total : 0;
      blames_[k] *= column.terms.size() == 1 ? 0 : 1;
    }
    if (!column.is_nonlinear()) continue;
    const Roles role = roles(program_, k);
    const double exact = result_of(column, z[role.a], z[role.b]);
    double miss = std::isnan(exact) || plane_pressure(ranges_, k).lowers(exact - z[role.z])
                      ? std::abs(exact - z[role.z])
                      : 0;
    const double scale = std::min(width(ranges_[role.z]), 1e3 * (1 + std::abs(z[role.z])));
    if (!(miss < kInfinity)) miss = scale;
    double blame = 0;
    if (miss > 1e-11 * (std::abs(z[role.z]) + std::min(scale, 1.0)) && scale > 0) {
      blame =
          std::min(miss * std::abs(relaxation.planes()[k].z) / gap, 1e3) + 0.05 * std::min(miss / scale, 1.0);
    }
    const double passed = 1 * blames_[k];
    blames_[k] *= 0;
    const bool both = column.left != column.right && can_split(column.left) && can_split(column.right);
    lifted::for_operands(column, [&](int operand) {
      blames_[operand] += can_split(operand) ? blame + (both ? 0.5 : 1) * passed : 0;
    });
  }
  if (candidates_.empty()) {
    for (int k = 0; k < program_.size(); ++k) {
      if (blames_[k] > 0 && can_split(k)) candidates_.push_back(split_near(k, z[k]));
    }
  }
  std::vector<double> worths(program_.size());
  for (const Split& split : candidates_) worths[split.column] = expected_worth(split);
  std::ranges::stable_sort(candidates_, std::ranges::greater(),
                           [&](const Split& split) { return worths[split.column]; });
  return candidates_;
}

Split Brancher::widest(const Box& root) const {
  int best = -1;
  double widest = 0;
  for (int k = 0; k < program_.dimension; ++k) {
    if (!can_split(k)) continue;
    const Interval range = ranges_[k];
    const double whole = std::min(root.upper[k] - root.lower[k],
                                  1e3 * (1 + std::min(std::abs(range.lower), std::abs(range.upper))));
    const double share = graph::is_finite(range)
                             ? width(range) / whole
                             : 1e9 / (1 + std::min({std::abs(range.lower), std::abs(range.upper),
                                                    graph::straddles(range) ? 0 : kInfinity}));
    if (share > widest) {
      widest = share;
      best = k;
    }
  }
  return best < 0 ? Split{} : split_near(best, graph::centre(ranges_[best]));
}

double Brancher::expectation(const Split& split, bool upper) const {
  if (split.fractional) return upper ? split.point + 0.5 - split.value : split.value - (split.point - 0.5);
  return std::pow(std::min(split.blame, 1.0), 0.5);
}

void Brancher::learn(const Split& split, bool upper, double share) {
  const double expected = expectation(split, upper);
  if (!(expected > 0)) return;
  for (History* history : {&histories_[2 * split.column + int{upper}], &overall_[int{split.fractional}]}) {
    const double decay = history->count < 20 ? 1 : 0.95;
    *history = {decay * history->gained + share, decay * history->expected + expected, history->count + 1};
  }
}

bool Brancher::is_known(const Split& split) const { return histories_[2 * split.column].count >= 2; }

double Brancher::worth(double lower, double upper) {
  const double floor = 0.003;
  return (lower + floor) * (upper + floor);
}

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
