// Which column to split, and where.
#pragma once

#include <array>

#include "bound/constrained/relaxation.hpp"

namespace infimum::constrained {

struct Split {
  int column = -1;  // none: the box cannot be cut any further
  double point = 0;
  double blame = 0;  // how much of the gap the column seems to cause
  double value = 0;  // in the relaxation's solution
  bool fractional = false;
};

// Learns what splitting each column has gained (pseudo-costs).
class Brancher {
 public:
  explicit Brancher(const Ranges& ranges);

  // The splits that would cut off the relaxation's solution, most promising first. Empty if it is feasible.
  const std::vector<Split>& candidates(const Relaxation& relaxation, double gap);
  // The split of the widest variable, against its width in `root` or `reach` times its size if that is less.
  Split widest(const Box& root, double reach = 1e3) const;
  // Through the middle of that column, if it can be cut.
  Split halving(int column) const;
  // Notes the share of the gap that one child has closed.
  void learn(const Split& split, bool upper, double share);
  bool is_known(const Split& split) const;
  // What a split is worth whose children close those shares of the gap.
  static double worth(double lower, double upper);
  double expected_worth(const Split& split) const;
  // The columns whose ranges are worth tightening.
  const std::vector<int>& operands() const { return operands_; }
  const std::vector<double>& blames() const { return blames_; }

 private:
  struct History {
    double gained = 0;
    double expected = 0;
    int count = 0;
  };

  double own_blame(const Relaxation& relaxation, int column, double gap) const;
  void find_blames(const Relaxation& relaxation, double gap);
  bool can_split(int column) const;
  Split split_near(int column, double value) const;
  double expectation(const Split& split, bool upper) const;

  const Ranges& ranges_;
  const Program& program_;
  std::vector<int> operands_;
  std::vector<double> blames_, worths_;
  std::vector<Split> candidates_;
  std::vector<History> histories_;    // two for each column
  std::array<History, 2> overall_{};  // of continuous and of fractional splits
};

}  // namespace infimum::constrained
