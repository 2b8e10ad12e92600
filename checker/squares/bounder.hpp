// Proves f >= L on boxes, at the points where a sum of squares is defined.
#pragma once

#include "squares/proposal.hpp"

namespace checker::squares {

class SquaresBounder : public Bounder {
 public:
  SquaresBounder(const Model& model, double lower_bound)
      : model_(model),
        goal_(add_up(lower_bound, -(static_cast<double>(model.rows) * model.offset).lo)),
        sheet_(model) {}

  bool leaf(const Sides& box, std::span<const double> /*hint*/) override {
    if (proves(box)) return true;
    require(proves(proposal_.low_point(model_, box)),
            "the claimed bound could not be proved at a point of it");
    return false;
  }

 private:
  // Rows of very different sizes can defeat the search for multipliers. Narrower sides and fewer rows help.
  bool proves(const Sides& box) {
    if (sheet_.fill(box, goal_, false) || finds_multipliers(kInfinity)) return true;
    return sheet_.fill(box, goal_, true) || finds_multipliers(1e12) || finds_multipliers(1e7) ||
           finds_multipliers(1e3);
  }

  bool finds_multipliers(double spread) {
    for (proposal_.start(sheet_, spread); sheet_.bound(proposal_.multipliers(), sums_) < goal_;) {
      if (!proposal_.improve(sheet_, sums_, goal_)) return false;
    }
    return true;
  }

  const Model& model_;
  double goal_;  // for the squares
  Sheet sheet_;
  Proposal proposal_;
  std::vector<double> sums_;
};

}  // namespace checker::squares
