// The forms of every square's terms on one box, and the bounds that follow from them.
#pragma once

#include "squares/forms.hpp"

namespace checker::squares {

class Sheet {
 public:
  // A term's slope in one t_l.
  struct Slope {
    size_t term;
    size_t axis;  // among the model's `others`
    size_t column;
  };
  // How the terms depend on one t_l, with s counted as a part of phi_0.
  struct Axis {
    std::vector<Slope> slopes;
    bool shared = false;  // by several terms, so that both its ends are tried
  };

  explicit Sheet(const Model& model);

  // Terms 0 to J are the phi_j and the last is s. Column 2j holds the centres of term j, and the next its
  // errors.
  size_t terms() const { return model_.linear.size() + 2; }
  const std::vector<Axis>& axes() const { return axes_; }
  size_t width() const { return owners_.size(); }
  size_t owner(size_t column) const { return owners_[column]; }
  size_t height() const { return numbers_.size() / width(); }
  const double* row(size_t i) const { return &numbers_[i * width()]; }
  // The side of a_j, with a_0 = 1.
  Interval factor(size_t j) const { return factors_[j]; }

  // Fills the sheet, unless the ranges of the terms alone prove that the squares add up to at least `goal`.
  // Returns whether they do. With `narrow`, each a_j loses the ends where one square reaches the goal.
  bool fill(const Sides& box, double goal, bool narrow);
  // A lower bound on the squares from any multipliers, one for each row. Leaves its column sums in `sums`.
  double bound(std::span<const double> multipliers, std::vector<double>& sums) const;

 private:
  bool narrow_factors(const size_t* steps, size_t row, double goal);
  double write(const size_t* steps, size_t row, double* out);
  void add_up_columns(std::span<const double> multipliers, std::vector<double>& sums) const;

  const Model& model_;
  Forms forms_;
  std::vector<Axis> axes_;
  size_t shared_ = 0;
  std::vector<size_t> owners_;  // the term of each column
  std::vector<Interval> factors_;
  std::vector<double> numbers_;
};

}  // namespace checker::squares
