// The simplex method, for small programs that are solved again and again with other bounds, rows and costs.
// Nothing trusts it: its multipliers are turned into bounds elsewhere.
#pragma once

#include <cstdint>

#include "core/monitor.hpp"
#include "core/random.hpp"
#include "lp/vertex.hpp"

namespace infimum::lp {

// Where a constraint is held. `between` is any value, which suits a variable without bounds or cost.
enum class Side : std::uint8_t { none, lower, upper, between };

enum class Outcome : std::uint8_t { optimal, cut_off, infeasible, unbounded, unfinished };

// Minimises cost . x, where each constraint (see Vertex) lies between two bounds.
class Simplex {
 public:
  // A solve ends unfinished if the inverse would outgrow `max_bytes`.
  Simplex(int variables, std::size_t max_bytes);

  int constraints() const { return vertex_.constraints(); }
  std::size_t work() const { return vertex_.work(); }
  std::size_t bytes() const { return vertex_.bytes() + sizeof(State) * states_.size(); }
  int add_row(std::span<const Entry> entries, Interval bounds);
  void remove_rows(const std::vector<bool>& kept);

  // After these four, and before a solve, call restart().
  void set_bounds(int constraint, Interval bounds) { states_[constraint].bounds = bounds; }
  // `nudged` is minimised, but a ray counts as unbounded only if `cost` falls along it too.
  void set_cost(std::span<const Entry> cost, std::span<const Entry> nudged) {
    plain_cost_.assign(cost.begin(), cost.end());
    cost_.assign(nudged.begin(), nudged.end());
  }
  // Holds the constraints at those sides, as far as that makes a vertex. An empty list holds no row.
  void hold(std::span<const Side> sides);
  // Inverts afresh, which sheds the errors of past pivots.
  void refactor();
  // `slack` is how far from the optimum a solve may stop. With `feasible` the point is kept, which is quicker
  // when only the cost has changed.
  void restart(double slack, bool feasible = false);

  // Stops early once the cost is known to exceed `cutoff`.
  Outcome solve(double cutoff, int max_pivots, Monitor& monitor);

  Side side(int constraint) const { return states_[constraint].side; }
  double value(int constraint) const { return states_[constraint].value; }
  // About how far the constraint can move.
  double scale(int constraint) const { return states_[constraint].scale; }
  double objective() const;
  // Weights of the held constraints whose combination is that form, or the cost.
  const std::vector<Entry>& express(std::span<const Entry> form);
  const std::vector<Entry>& multipliers() { return express(cost_); }
  // After `infeasible`: weights whose combination is zero, though the bounds make it positive.
  const std::vector<Entry>& conflict() const { return weights_; }

 private:
  struct State {
    Interval bounds{};
    double value = 0;
    double dual = 0;
    double scale = 1;
    double tolerance = 0;
    double norm = 1;  // an estimate of the squared length of its weights (Devex)
    Side side = Side::none;
  };

  void measure(int constraint);
  void find_duals();
  void find_values();
  void move(double step);
  void perturb();
  bool refresh();
  int most_violated() const;
  int choose_leaving(double sign, double violation, double negligible);
  bool is_conflict(int entering, double sign) const;
  bool dual_pivot(int entering);
  int most_promising() const;
  bool follow_ray(State& moving, double sign);
  bool primal_pivot(int leaving);
  void exchange(int entering, int leaving, Side side);

  Vertex vertex_;
  std::size_t max_rows_;  // held at once
  std::vector<State> states_;
  std::vector<Entry> cost_, plain_cost_, weights_, changes_;
  std::vector<double> response_;
  struct Candidate {
    int index;
    double rate;  // at which its dual falls to zero
    double room;
  };
  std::vector<Candidate> candidates_;
  double dual_tolerance_ = 0;  // on a dual times its scale
  bool shifted_ = false;       // whether the duals are those of another cost
  int pivots_ = 0;             // since the inverse was made
  Random random_{0};
};

}  // namespace infimum::lp
