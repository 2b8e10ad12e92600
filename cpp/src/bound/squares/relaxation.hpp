// A lower bound on a sum of squares over a box.
//
// Row i is n^2 / s, with n = phi_0 + sum_j a_j phi_j. On the box, each phi and s has an affine form in t, the
// other parameters scaled to [-1, 1]. For any numbers v_i, n^2 / s >= 2 v n - v^2 s. Summed over the rows,
// the right side is concave in t and in each a_j, so it is least at a corner. Only that is trusted, not the
// choice of v.
//
// The best v belongs to the minimum of a convex relaxation: each row may use its errors freely, and each
// product a_j t_l is a variable within McCormick's inequalities. Newton's method looks for it.
#pragma once

#include <utility>

#include "fit/model.hpp"
#include "fit/small_qp.hpp"

namespace infimum::fitting {

// Guesses of why the relaxation is below the function, in the function's units.
struct Losses {
  std::vector<double> axes;  // what cutting each parameter would address
  double total = 0;          // the sum of those
  double rounding = 0;       // what no cut would
  double gap = 0;            // from the bound up to the relaxation's value
  int widest = -1;           // the linear parameter whose range most magnifies an inexact v
};

class Relaxation {
 public:
  // The columns that `records` needs for each chunk.
  static int width(const Model& model) { return model.cleared().width + kShrunkColumns + 1; }

  // The records hold nothing between a call of bound() with its losses() and the next.
  Relaxation(const Model& model, Record& records);

  // A lower bound on the squares, without the model's offset. It stops improving once it reaches `goal`, or
  // clearly cannot. `x` is where to start, and becomes the relaxation's point.
  double bound(const Box& box, double goal, double tolerance, std::vector<double>& x);
  // These two tell of the last bound, if that was below its goal. The value is the relaxation's, at x.
  double value() const { return value_; }
  void find_losses(double goal, Losses& losses);
  // The nanoseconds of counted work since the last call.
  std::uint64_t take_work() { return std::exchange(work_, 0); }

 private:
  // A variable: a_j if `axis` is -1, t_l if `term` is 0, and else their product.
  struct Unknown {
    int term;
    int axis;
    int centre = -1;   // its column in n
    int scale = -1;    // its column in s
    int partner = -1;  // for a product, the unknown t_l, if another term has that axis too
    int shared = -1;   // the axis's place among such axes
  };

  void choose_unknowns();
  void start(const Box& box, const std::vector<double>& x);
  double weigh(const std::vector<double>& z, const std::vector<double>* change);
  double prove() const;
  void differentiate();
  bool find_direction(double damping);
  Interval range_of(const Unknown& unknown) const;
  double iterate(double goal, double tolerance);
  double consistent_offset(int axis) const;
  void price_errors(double cap);
  double weight_of(int term) const;
  double* record(std::size_t chunk) { return records_.column(chunk * width_); }
  // The chord of |a_j| over its range.
  double size_of(int term, double a) const {
    return term == 0 ? 1 : chords_[term].first + chords_[term].second * a;
  }

  const Model& model_;
  const Form& form_;
  Record& records_;
  Record scratch_;
  int width_;
  int factors_;  // the terms of n
  double rounding_;
  std::vector<Unknown> unknowns_;  // a_j is number j - 1
  std::vector<int> shared_;        // the axes whose corners are tried one by one
  std::vector<Entry> dots_;
  std::vector<Interval> ranges_;
  std::vector<std::pair<double, double>> chords_;
  std::vector<double> z_, trial_, direction_, change_, sums_, costs_, partial_, totals_, gradient_, hessian_,
      curvatures_;
  std::vector<Entry> entries_, blames_;
  std::vector<int> starts_;
  std::vector<Inequality> inequalities_;
  SmallQp qp_;
  double value_ = 0;
  double lower_ = 0;
  std::uint64_t work_ = 0;
};

}  // namespace infimum::fitting
