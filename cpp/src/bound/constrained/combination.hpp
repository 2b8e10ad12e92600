// A weighted sum of the columns' definitions, which gives an inequality sum r_j z_j >= C on a box.
//
// The weights are anyone's guess, such as the multipliers of a linear program (Neumaier and Shcherbina). Only
// the inequality is trusted. A nonlinear column enters by a plane with any slopes, and the constant is found
// here.
#pragma once

#include "bound/constrained/cone.hpp"
#include "bound/constrained/ranges.hpp"

namespace infimum::constrained {

// The columns of z = f(a, b). A quotient counts as the product that undoes it.
struct Roles {
  int z;
  int a;
  int b;
};
Roles roles(const Program& program, int column);

struct Slopes {
  double z = 0;
  double a = 0;
  double b = 0;
};

// Whether a nonlinear column is a smooth function of one argument, as a power with a constant exponent is.
bool is_curve(const Column& column, const Program& program);
// A lower bound on slopes . (z, a, b) where the column's definition holds.
double infimum(const Ranges& ranges, int column, Slopes slopes);

class Combination {
 public:
  explicit Combination(const Ranges& ranges);

  void clear();
  // Adds weight * (the sum's column less its terms), which is zero.
  void add_sum(int column, double weight);
  void add_plane(int column, Slopes slopes);
  void add_plane(const Cone& cone, const Cone::Plane& plane);
  // Adds weight * column, which its range bounds.
  void add_bound(int column, double weight);

  Interval weight(int column) const {
    return place_[column] < 0 ? Interval{} : terms_[place_[column]].weight;
  }
  const std::vector<Weighted>& terms() const { return terms_; }
  double constant() const { return constant_; }
  // What follows for sign * column, which must have about that weight: a lower bound.
  double implied(int column, double sign) const;
  void write(Derivation& record) const;

 private:
  void add_weight(int column, Interval weight);

  const Ranges& ranges_;
  std::vector<Weighted> terms_;
  std::vector<int> place_;
  double constant_ = 0;
  Derivation entries_;
};

}  // namespace infimum::constrained
