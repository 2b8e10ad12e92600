// The linear relaxation of a box. Its variables are the columns that are not sums; each sum is a row, and so
// is each cut. Cuts are added only where the solution violates them, and a child starts from those that were
// active in its parent.
#pragma once

#include <memory>

#include "bound/constrained/cuts.hpp"
#include "lp/simplex.hpp"

namespace infimum::constrained {

struct Basis {
  std::size_t bytes() const { return sizeof(Basis) + sizeof(Cut) * cuts.size() + sides.size(); }

  std::vector<Cut> cuts;
  std::vector<lp::Side> sides;
};

// What to minimise, and how well.
struct Goal {
  int column;
  double sign;
  double cutoff;    // a higher value is of no interest
  double accuracy;  // nor is a smaller change
  int max_rounds;   // of cuts
  int max_pivots;   // in each round
};

class Relaxation {
 public:
  // Past about `max_bytes` a solve ends unfinished.
  Relaxation(const Ranges& ranges, std::size_t max_bytes);

  // Starts from that basis, or from none.
  void load(const std::shared_ptr<const Basis>& basis);
  // Drops the cuts that are not active, and gives what is left.
  std::shared_ptr<const Basis> save();
  // Adds the tangents at a point, which has a value for each column.
  void add_tangents(std::span<const double> point);

  // Solves on the present ranges. With `feasible`, they have hardly changed since the last solve.
  lp::Outcome solve(const Goal& goal, bool feasible, Monitor& monitor);
  // Sheds the rounding errors of earlier solves.
  void refactor() { simplex_.refactor(); }
  // Turns the multipliers of the last solve into an inequality: a bound on the goal, or else the conflict.
  void combine(bool conflict, Combination& combination);

  // The solution, by column.
  const std::vector<double>& point() const { return point_; }
  double objective() const { return goal_.sign * point_[goal_.column]; }
  // The slopes of each nonlinear column in the last combination.
  const std::vector<Slopes>& planes() const { return planes_; }
  std::size_t work() const { return simplex_.work() + work_; }

 private:
  double gather(int column, double weight);
  void flush();
  void add_row(const Cut& cut);
  void set_bounds();
  void gather_nudges(double size);
  bool repair(const Combination& combination, std::vector<lp::Entry>& weights);
  void assemble(std::span<const lp::Entry> weights, bool conflict, Combination& combination);
  void read_point();
  double scale(int column) const;
  double own_coefficient(int column) const;
  struct Added {
    int cuts = 0;
    int facets = 0;  // those that are not tangents
  };
  Added separate(std::span<const int> columns, double least_share);
  int separate_cones(std::span<const double> point, bool violated_only);
  void drop_idle_cuts();
  void remember();
  void steer(Slopes& slopes, int column) const;

  const Ranges& ranges_;
  const Program& program_;
  std::vector<int> index_;    // each column's constraint in the simplex, or -1
  std::vector<int> columns_;  // the reverse
  std::vector<int> nonlinear_;
  std::vector<Cone> cones_;
  std::vector<int> solved_;  // the columns that their identities stand for
  int variables_ = 0;
  lp::Simplex simplex_;
  std::vector<Cut> cuts_;
  std::shared_ptr<const Basis> loaded_;  // if the simplex is still at that basis
  // The latest bases with their inverses, the most recently used last.
  std::vector<std::pair<std::shared_ptr<const Basis>, lp::Simplex>> snapshots_;
  Goal goal_{};
  std::vector<double> point_, dense_, sums_, offsets_;
  std::vector<Slopes> planes_;
  std::vector<lp::Entry> entries_;
  std::size_t work_ = 0;
  std::size_t max_bytes_;
};

}  // namespace infimum::constrained
