// Proposes points to check(), the cheapest kinds first. Nothing here is trusted.
#include "feasible/witness.hpp"

#include <algorithm>

#include "feasible/check.hpp"
#include "feasible/nudge.hpp"
#include "feasible/simplest.hpp"

namespace infimum {
namespace feasible {
namespace {

// The work allowed for one attempt: a fixed part, and one for each column.
constexpr double kWork = 5e7;
constexpr double kWorkPerColumn = 2e5;
constexpr double kRounding = 4 * kUnitRoundoff;
constexpr double kWideMargin = 4096;

struct Attempt {
  double margin;     // by which to step inside the inequalities, in rounding errors
  double to_bound;   // variables this near a bound, for their size, are fixed on it; negative for none
  double to_simple;  // the same for simple rationals
  double unit = 1;   // below this share of the point's size a variable counts as small
  int shuffle = 0;   // a seed for another choice of the variables to fix
};

// The first keeps the variables on their bounds, the second frees them, and the third looks for an exact
// vertex. The rest vary those for ill-conditioned, inaccurate, singular or tiny points.
constexpr Attempt kAttempts[] = {
    {16, 1e-13, -1},       {64, -1, -1},          {0, 1e-13, -1},      {kWideMargin, 1e-9, -1},
    {kWideMargin, -1, -1}, {2, 1e-13, -1},        {16, 1e-9, 1e-11},   {16, 1e-6, 1e-7},
    {16, 1e-5, 1e-5},      {16, 1e-4, 1e-4},      {64, 0, -1, 1e-100}, {1e6, -1, -1},
    {64, 1e-12, -1, 1, 1}, {64, 1e-12, -1, 1, 2},
};

class Prover {
 public:
  Prover(const lifted::Program& program, std::span<const double> x, double slack, Monitor& monitor)
      : program_(program), slack_(slack), monitor_(monitor), x_(x.begin(), x.begin() + program.dimension) {
    for (int j = 0; j < program.dimension; ++j) {
      x_[j] = std::clamp(x_[j], program.bounds.lower[j], program.bounds.upper[j]);
      if (program.columns[j].integral) x_[j] = std::round(x_[j]);
      size_ = std::max(size_, std::abs(x_[j]));
    }
  }

  std::optional<Witness> run() {
    if (!std::ranges::all_of(x_, [](double value) { return std::isfinite(value); })) return std::nullopt;
    within_budget([&](Budget& budget) {
      find_goal(budget);
      try_neighbour(x_, 1e-13, budget);
    });
    if (!is_done()) conditions_ = conditions_of(program_);
    for (const Attempt& attempt : kAttempts) {
      if (is_done()) break;
      within_budget([&](Budget& budget) { try_nudged(attempt, budget); });
    }
    // Where the conditions are singular, the nudged point is only as good as the root of their rounding.
    for (const double nearness : {1e-12, 1e-9, 1e-7, 1e-6}) {
      if (is_done() || tried_.empty()) break;
      within_budget([&](Budget& budget) { try_neighbour(tried_.front().x, nearness, budget); });
    }
    return std::move(best_);
  }

 private:
  bool is_done() const { return (best_ && !(best_->upper > goal_)) || overruns_ >= 2 || monitor_.stopped(); }

  template <class Body>
  void within_budget(const Body& body) {
    Budget budget(kWork + kWorkPerColumn * program_.essential, monitor_);
    try {
      body(budget);
    } catch (const Budget::Spent&) {
      ++overruns_;
    }
  }

  void find_goal(Budget& budget) {
    graph::Intervals box;
    for (const double value : x_) box.push_back(exactly(value));
    Ranges ranges(program_, budget);
    ranges.evaluate(box, {}, nullptr);
    goal_ = ranges[program_.objective].upper + slack_;
  }

  // Returns whether that has settled the matter, one way or the other.
  bool submit(const Proposal& proposal, Budget& budget) {
    auto [witness, refuted] = check(program_, proposal, slack_ / 4, budget);
    if (!witness) return refuted;
    if (!best_ || witness->upper < best_->upper) best_ = std::move(witness);
    return true;
  }

  double unit(int j, double share) const {
    const double width = program_.bounds.upper[j] - program_.bounds.lower[j];
    return std::max(share * std::min({1.0, size_ > 0 ? size_ : 1, width}), 1e-290);
  }

  std::optional<Rational> simple_value(int j, double value, double distance) const {
    std::optional<Rational> simple = simple_neighbour(value, distance);
    if (!simple) return simple;
    const Interval range = simple->enclosure();
    return program_.bounds.lower[j] <= range.lower && range.upper <= program_.bounds.upper[j] ? simple
                                                                                              : std::nullopt;
  }

  Rational value_near(int j, double value, double distance) const {
    const std::optional<Rational> simple = simple_value(j, value, distance);
    return simple ? *simple : Rational::of(value);
  }

  void try_neighbour(std::span<const double> x, double nearness, Budget& budget) {
    Proposal proposal;
    proposal.values.reserve(x_.size());
    for (int j = 0; j < program_.dimension; ++j) {
      proposal.values.push_back(value_near(j, x[j], nearness * std::max(std::abs(x[j]), unit(j, 1))));
    }
    submit(proposal, budget);
  }

  void try_nudged(const Attempt& attempt, Budget& budget) {
    Nudged point{x_, std::vector<char>(x_.size()), {}, {}};
    NudgeSettings settings{attempt.margin, attempt.shuffle, {}};
    for (int j = 0; j < program_.dimension; ++j) {
      settings.unit.push_back(unit(j, attempt.unit));
      double& x = point.x[j];
      const double lower = program_.bounds.lower[j];
      const double upper = program_.bounds.upper[j];
      // A small point may be a poor approximation of zero.
      const double scale =
          std::max(std::abs(x), attempt.to_simple < 0 ? settings.unit[j] : std::min(upper - lower, 1.0));
      const auto simple =
          attempt.to_simple < 0 ? std::nullopt : simple_value(j, x, attempt.to_simple * scale);
      point.pinned[j] = 1;
      if (program_.columns[j].integral || lower == upper) continue;
      if (std::min(x - lower, upper - x) <= attempt.to_bound * scale) {
        x = x - lower < upper - x ? lower : upper;
      } else if (simple) {
        x = simple->nearest();
      } else {
        point.pinned[j] = 0;
      }
    }
    nudge(program_, conditions_, settings, point, budget);

    if (std::ranges::count(tried_, point) > 0) return;
    tried_.push_back(point);

    Proposal proposal{{}, point.basis, {}};
    for (int j = 0; j < program_.dimension; ++j) {
      proposal.values.push_back(value_near(j, point.x[j], kRounding * std::abs(point.x[j])));
    }
    for (const int i : point.tight) {
      if (conditions_[i].is_equation)
        proposal.equations.push_back({conditions_[i].column, conditions_[i].bound});
    }
    const bool square =
        point.tight.size() == point.basis.size() && proposal.equations.size() == point.basis.size();
    if (square && submit(proposal, budget)) return;
    // A wider margin is the likelier cure, and far cheaper than exact elimination.
    if (square && (proposal.free.empty() || (attempt.margin > 0 && attempt.margin < kWideMargin))) return;
    proposal.eliminate = true;
    while (solve_exactly(point.tight, proposal, budget)) {
    }
  }

  // Submits the proposal if its tight conditions come down to as many equations as it has free variables.
  // Otherwise fixes some of those, and returns whether it did.
  bool solve_exactly(const std::vector<int>& tight, Proposal& proposal, Budget& budget) {
    proposal.equations.clear();
    if (proposal.free.empty()) {
      submit(proposal, budget);
      return false;
    }
    Expansion exact(program_, proposal.values, proposal.free, budget);
    Span span(budget);
    std::vector<Polynomial> inequalities;
    std::map<Polynomial, int> directions;
    for (const int i : tight) {
      const Condition& condition = conditions_[i];
      Polynomial p = combine(exact.of(condition.column), -1, constant(condition.bound), budget);
      if (const std::optional<Rational> value = as_rational(p)) {
        if (value->sign() != 0 && (condition.is_equation || value->sign() != condition.sign)) return false;
        continue;
      }
      bool is_equation = condition.is_equation;
      if (!is_equation && condition.is_row) {
        // Two rows that have become opposite are an equation.
        const int direction = p.back().second.sign() * static_cast<int>(condition.sign);
        const auto entry =
            directions.emplace(combine({}, p.back().second.inverse(), p, budget), direction).first;
        is_equation = entry->second != direction;
      }
      if (!is_equation) {
        inequalities.push_back(std::move(p));
        continue;
      }
      p = span.reduce(std::move(p));
      if (p.empty()) continue;
      if (!span.add(std::move(p))) return false;
      proposal.equations.push_back({condition.column, condition.bound});
    }
    for (Polynomial& p : inequalities) span.add(std::move(p));
    if (proposal.equations.size() == proposal.free.size() && submit(proposal, budget)) return false;

    span.substitute_back(program_.dimension);
    const auto is_determined = [&](int j) {
      const std::optional<Rational> value = as_rational(span.reduce({{j + 1, 1}}));
      if (value) proposal.values[j] = *value;
      return value.has_value();
    };
    return std::erase_if(proposal.free, is_determined) > 0 || guess_one(proposal) || fix_spare(proposal);
  }

  // The last free variables were chosen for inequalities, which may well hold as they stand.
  static bool fix_spare(Proposal& proposal) {
    if (proposal.free.size() <= proposal.equations.size()) return false;
    proposal.free.pop_back();
    return true;
  }

  // Fixes the free variable that has the simplest rational beside it.
  bool guess_one(Proposal& proposal) const {
    std::optional<std::pair<int, Rational>> best;
    for (const int j : proposal.free) {
      const double value = proposal.values[j].nearest();
      const auto simple = simple_value(j, value, 1e-12 * std::max(std::abs(value), unit(j, 1)));
      if (simple && (!best || simple->bits() < best->second.bits())) best.emplace(j, *simple);
    }
    if (!best) return false;
    proposal.values[best->first] = best->second;
    std::erase(proposal.free, best->first);
    return true;
  }

  const lifted::Program& program_;
  double slack_;
  Monitor& monitor_;
  std::vector<double> x_;
  double size_ = 0;
  double goal_ = kInfinity;
  int overruns_ = 0;
  std::vector<Condition> conditions_;
  std::vector<Nudged> tried_;
  std::optional<Witness> best_;
};

}  // namespace
}  // namespace feasible

std::optional<Witness> prove_feasible(const lifted::Program& program, std::span<const double> x, double slack,
                                      Monitor& monitor) {
  return feasible::Prover(program, x, slack, monitor).run();
}

}  // namespace infimum
