#include "feasible/nudge.hpp"

#include <algorithm>

#include "core/random.hpp"
#include "feasible/room.hpp"

namespace infimum::feasible {
namespace {

using graph::Operation;

// At a singular point Newton's method gains only one bit in a round.
constexpr int kMostRounds = 50;
constexpr double kEpsilon = 2 * kUnitRoundoff;
// Conditions with less room than this, for their size, are watched during a step.
constexpr double kNear = 1e-7;
constexpr double kSteepest = 1e30;
// What is left of a row after elimination, below which it counts as dependent.
constexpr double kDependent = 1e-9;

class Nudger {
 public:
  Nudger(const lifted::Program& program, std::span<const Condition> conditions, const NudgeSettings& settings,
         Nudged& point, Budget& budget)
      : program_(program),
        conditions_(conditions),
        settings_(settings),
        point_(point),
        budget_(budget),
        ranges_(program, budget),
        watched_(conditions.size()),
        tight_(conditions.size()),
        place_(program.dimension) {}

  void run() {
    double last = kInfinity;
    double last_distance = kInfinity;
    for (int round = 0;; ++round) {
      const double miss = linearise();
      if (miss <= 1 || round == kMostRounds ||
          (!changed_ && miss > last / 2 && distance_ >= last_distance / 2))
        break;
      last = miss;
      last_distance = distance_;
      step();
    }
    choose_basis();
  }

 private:
  struct Line {
    int condition;
    double room;                                 // sign (column - bound)
    double noise;                                // its rounding error
    double size;                                 // the largest scaled slope
    std::vector<std::pair<int, double>> slopes;  // by the place of the variable
  };

  double scale(int j) const { return std::max(std::abs(point_.x[j]), settings_.unit[j]); }
  bool is_tight(int i) const { return tight_[i] != 0 || conditions_[i].is_equation || settings_.margin == 0; }

  Unknown unknown_of(int j) const {
    const double lower = (program_.bounds.lower[j] - point_.x[j]) / scale(j);
    const double upper = (program_.bounds.upper[j] - point_.x[j]) / scale(j);
    return {lower, upper, std::min(settings_.margin * kEpsilon, (upper - lower) / 4), kEpsilon};
  }

  // Returns the largest miss, in units of what is tolerated.
  double linearise() {
    graph::Intervals box;
    box.reserve(program_.dimension);
    movable_.clear();
    double miss = distance_ = 0;
    for (int j = 0; j < program_.dimension; ++j) {
      // With the rounding of x inside the box, a slope that is mere noise shows as such.
      box.push_back(around(point_.x[j], point_.pinned[j] != 0 ? 0 : kUnitRoundoff * std::abs(point_.x[j])));
      if (point_.pinned[j] != 0) continue;
      place_[j] = static_cast<int>(movable_.size());
      movable_.push_back(j);
      const Unknown u = unknown_of(j);
      if (std::min(-u.lower, u.upper) < u.margin / 2) miss = 2;
    }
    ranges_.evaluate(box, movable_, nullptr);
    lines_.clear();
    for (int i = 0; i < std::ssize(conditions_); ++i) {
      const Condition& condition = conditions_[i];
      const Interval range = ranges_[condition.column];
      if (!ranges_.varies(condition.column) || !graph::is_finite(range)) continue;
      Line line{i,
                condition.sign * (graph::centre(range) - condition.nearest_bound),
                range.upper - range.lower,
                0,
                {}};
      const bool near = line.room <= kNear * (1 + std::abs(condition.nearest_bound)) + 1e6 * line.noise;
      if (!near && !condition.is_equation && watched_[i] == 0) continue;
      watched_[i] = 1;
      ranges_.differentiate(condition.column, gradient_);
      line.slopes.reserve(gradient_.size());
      for (const auto& [j, range_of_slope] : gradient_) {
        if (std::abs(graph::centre(range_of_slope)) < 4 * (range_of_slope.upper - range_of_slope.lower) &&
            graph::is_finite(range_of_slope))
          continue;
        // At the edge of a root's domain the slope is infinite.
        const Interval slopes = graph::meet(range_of_slope, {-kSteepest, kSteepest});
        const double slope = condition.sign * scale(j) *
                             graph::centre(graph::is_finite(range_of_slope) ? range_of_slope : slopes);
        line.slopes.emplace_back(place_[j], slope);
        line.size = std::max(line.size, std::abs(slope));
        line.noise += kEpsilon * std::abs(slope);
      }
      line.noise += kEpsilon * std::abs(condition.nearest_bound);
      if (!(line.size > 0)) line.size = 1;
      if (is_tight(i) && (condition.is_equation || line.room < 0)) {
        miss = std::max(miss, std::abs(line.room) / (2 * line.noise));
      } else if (!is_tight(i) && line.room < settings_.margin * line.noise / 2) {
        miss = std::max(miss, 2 - line.room / line.noise);
      }
      distance_ = std::max(distance_, condition.is_equation ? std::abs(line.room) : -line.room);
      lines_.push_back(std::move(line));
    }
    return miss;
  }

  Tableau table_of(const std::vector<Line>& lines) {
    Tableau table(static_cast<int>(lines.size()), static_cast<int>(movable_.size()), budget_);
    for (int r = 0; r < table.rows(); ++r) {
      for (const auto& [c, slope] : lines[r].slopes) table(r, c) = slope / lines[r].size;
    }
    return table;
  }

  void step() {
    std::vector<Unknown> unknowns;
    unknowns.reserve(movable_.size() + lines_.size());
    for (const int j : movable_) unknowns.push_back(unknown_of(j));
    for (const Line& line : lines_) {
      const double lower = -line.room / line.size;
      const double noise = line.noise / line.size;
      const bool fixed = conditions_[line.condition].is_equation || tight_[line.condition] != 0;
      unknowns.push_back(
          {lower, fixed ? lower : kInfinity, is_tight(line.condition) ? 0 : settings_.margin * noise, noise});
    }
    if (Tableau::fits(lines_.size(), movable_.size())) {
      Tableau table = table_of(lines_);
      make_room(table, unknowns);
    } else {
      SparseRows rows;
      for (const Line& line : lines_) {
        for (auto& entry : rows.emplace_back(line.slopes)) entry.second /= line.size;
      }
      make_room(rows, unknowns, budget_);
    }
    changed_ = false;
    auto u = unknowns.begin();
    for (const int j : movable_) {
      double& x = point_.x[j];
      const double lower = program_.bounds.lower[j];
      const double upper = program_.bounds.upper[j];
      if (std::isfinite(x + u->value * scale(j))) x = std::clamp(x + u->value * scale(j), lower, upper);
      if (u->tight && std::min(x - lower, upper - x) < kNear * scale(j)) {
        x = x - lower < upper - x ? lower : upper;
        point_.pinned[j] = 1;
        changed_ = true;
      }
      ++u;
    }
    for (const Line& line : lines_) {
      if ((u++)->tight && !is_tight(line.condition)) tight_[line.condition] = 1, changed_ = true;
    }
  }

  // Elimination with pivots that favour variables which occur linearly, so that fixing the others tends to
  // leave a linear system, and which are far from their bounds.
  void choose_basis() {
    std::erase_if(lines_, [&](const Line& line) {
      const bool binds = conditions_[line.condition].is_equation || line.room <= 1e3 * line.noise;
      return !is_tight(line.condition) || !binds;
    });
    std::ranges::sort(lines_, {}, [&](const Line& line) {
      return std::tuple(!conditions_[line.condition].is_equation, line.slopes.size(), line.condition);
    });
    point_.tight.clear();
    point_.basis.clear();
    if (lines_.empty()) return;
    const std::vector<double> weights = pivot_weights();
    Tableau table = table_of(lines_);
    for (int r = 0; r < table.rows(); ++r) {
      point_.tight.push_back(lines_[r].condition);
      int best = -1;
      double largest = 0;
      for (int c = 0; c < table.columns(); ++c) {
        const double entry = std::abs(table(r, c));
        if (entry < kDependent || table.nonbasic(c) != c || !(entry * weights[c] > largest)) continue;
        best = c;
        largest = entry * weights[c];
      }
      if (best < 0) continue;
      point_.basis.push_back(movable_[best]);
      table.exchange(r, best);
    }
  }

  std::vector<double> pivot_weights() const {
    // The number of nonlinear operations above each column, on the way to the tight conditions.
    std::vector<double> uses(program_.essential, -1);
    for (const Line& line : lines_) uses[conditions_[line.condition].column] = 0;
    for (int k = program_.essential; k-- > program_.dimension;) {
      if (uses[k] < 0 || !ranges_.varies(k)) continue;
      const lifted::Column& column = program_.columns[k];
      const bool scaling = (column.operation == Operation::multiply && !ranges_.varies(column.left)) ||
                           (column.operation <= Operation::divide && !ranges_.varies(column.right));
      const double more = std::min(uses[k] + (column.is_sum() || scaling ? 0 : 1), 10.0);
      lifted::for_operands(column, [&](int operand) { uses[operand] = std::max(uses[operand], 0.0) + more; });
    }
    std::vector<double> weights;
    Random random(settings_.shuffle);
    for (const int j : movable_) {
      const Unknown u = unknown_of(j);
      const double cramped = std::min(-u.lower, u.upper) < kNear ? 1e-2 : 1;
      const double share =
          settings_.shuffle == 0 ? 1 / std::clamp(uses[j], 1.0, 10.0) : std::pow(1e-2, random.uniform());
      weights.push_back(cramped * (uses[j] <= 0 ? 1 : 0.1 * share));
    }
    return weights;
  }

  const lifted::Program& program_;
  std::span<const Condition> conditions_;
  const NudgeSettings& settings_;
  Nudged& point_;
  Budget& budget_;
  Ranges ranges_;
  Ranges::Gradient gradient_;
  std::vector<char> watched_;
  std::vector<char> tight_;
  std::vector<int> movable_;
  std::vector<int> place_;  // of a variable among those
  std::vector<Line> lines_;
  double distance_ = 0;  // the largest miss, unscaled
  bool changed_ = true;  // the last step made something tight
};

}  // namespace

std::vector<Condition> conditions_of(const lifted::Program& program) {
  std::vector<Condition> conditions;
  conditions.reserve(program.rows.size());
  for (const lifted::Row& row : program.rows) {
    const bool equation = row.is_equation();
    if (row.lower) conditions.push_back({row.column, 1, *row.lower, row.lower->nearest(), equation, true});
    if (row.upper && !equation)
      conditions.push_back({row.column, -1, *row.upper, row.upper->nearest(), false, true});
  }
  for (int k = program.dimension; k < program.essential; ++k) {
    const lifted::Column& column = program.columns[k];
    if (graph::is_rooted(column)) {
      conditions.push_back({column.left, 1, 0, 0, false, false});
    }
  }
  return conditions;
}

void nudge(const lifted::Program& program, std::span<const Condition> conditions,
           const NudgeSettings& settings, Nudged& point, Budget& budget) {
  Nudger(program, conditions, settings, point, budget).run();
}

}  // namespace infimum::feasible
