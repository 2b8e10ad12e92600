// Chooses what becomes of a box that its bounds leave open.
#pragma once

#include "bound/graph/second_order.hpp"
#include "search/bounder.hpp"

namespace infimum::graph {

struct Face {
  int axis;
  double point;
};

// The step is chosen while the enclosures are at hand, so that branching evaluates nothing.
struct FormulaRegion final : Region {
  explicit FormulaRegion(const Box& own) { box = own; }
  std::size_t bytes() const override {
    return faces.capacity() * sizeof(Face) + 2 * narrowed.lower.capacity() * sizeof(double);
  }

  Step step = Step::leaf;
  int axis = 0;
  double point = 0;  // of a split; for a narrowing, the level that it used
  Box narrowed;
  std::vector<Face> faces;  // still to be taken
};

// Takes the step that was chosen.
Branch take_step(FormulaRegion& region);

// Chooses to narrow, and says so, if that leaves at most `share` of some side. Outside `narrowed`, f >=
// level.
bool choose_narrowing(FormulaRegion& region, const Box& narrowed, double level, double share);

class Brancher {
 public:
  // With `keep_ties`, no step loses a minimiser.
  Brancher(Tape tape, const Box& whole, bool keep_ties);

  // Chooses the faces towards which f falls, and says whether there are any.
  bool choose_faces(FormulaRegion& region, const Intervals& gradient) const;
  // Chooses to cut the widest axis.
  void choose_widest(FormulaRegion& region) const { choose_split(region, false); }
  // Chooses to cut the axis that accounts for most of the bounds' weakness. `second` may be null.
  void choose_weakest(FormulaRegion& region, const Intervals& gradient, const SecondOrder* second);
  void choose_highest(FormulaRegion& region, const std::vector<double>& scores) {
    scores_ = scores;
    choose_split(region, true);
  }
  // Turns a cut into the two ends, if f is found to be concave along its axis.
  void try_ends(FormulaRegion& region, const FirstOrder& first);

  // Whether the second derivative along the axis is at most zero; with keep_ties, below zero.
  bool is_concave(const FirstOrder& enclosures, int axis);

 private:
  void choose_split(FormulaRegion& region, bool scored) const;

  const Box& whole_;
  bool keep_ties_;
  std::vector<bool> kink_at_zero_;
  long not_concave_ = 0;
  long since_concavity_test_ = 0;
  std::vector<double> scores_;
  Intervals first_, second_;  // the nodes' derivatives along one axis
};

}  // namespace infimum::graph
