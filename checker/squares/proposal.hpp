// Multipliers for Sheet::bound. Nothing trusts them: a referee can skip this.
#pragma once

#include <array>

#include "arithmetic/definite.hpp"
#include "squares/sheet.hpp"

namespace checker::squares {

// With an unknown for each a_j, t_l and product a_j t_l, a row's n is p +- rho for linear functions p and
// rho. The best multipliers are v = q / s where sum q^2 / s is least, q being p moved towards 0 by rho. That
// is a convex problem, and Newton's method solves it.
class Proposal {
 public:
  // From the a_j of the box before. Rows that are over `spread` times as large as the smallest get v = 0.
  void start(const Sheet& sheet, double spread);
  std::span<const double> multipliers() const { return v_; }
  // One step, given the column sums of the multipliers. False if the goal seems out of reach.
  bool improve(const Sheet& sheet, const std::vector<double>& sums, double goal);
  // A point of the box near where the last step ended.
  Sides low_point(const Model& model, Sides box) const;

 private:
  using Parts = std::array<double, 3>;  // p, rho and s

  // A column counts towards one of the parts, with the weight rate z[unknown].
  struct Link {
    size_t column, part, unknown;
    double rate;
  };
  // constant + sum_i rates[i] z[unknowns[i]] >= 0.
  struct Facet {
    double constant;
    std::array<size_t, 3> unknowns;
    std::array<double, 3> rates;

    double rise(const std::vector<double>& z) const {
      return rates[0] * z[unknowns[0]] + rates[1] * z[unknowns[1]] + rates[2] * z[unknowns[2]];
    }
  };

  size_t add_unknown(double value, double centre);
  void link_slopes(const Sheet& sheet, const Sheet::Axis& axis);
  void combine(const Sheet& sheet, const std::vector<double>& z, double constant,
               std::vector<Parts>& parts) const;
  double search_line() const;
  void weigh();
  Symmetric<double> curvature(const Sheet& sheet) const;
  std::vector<double> direction(const Symmetric<double>& hessian, const std::vector<double>& gradient,
                                double margin);

  std::vector<double> z_;
  std::vector<double> centre_;   // well within the facets
  std::vector<double> linear_;   // the a_j
  std::vector<size_t> offsets_;  // the unknown of each t_l, if it has one
  std::vector<size_t> muted_;    // rows
  std::vector<Link> links_;
  std::vector<Facet> facets_;
  std::vector<Parts> parts_, changes_;
  std::vector<double> v_;
  double value_ = 0;    // sum q^2 / s
  double hopeful_ = 0;  // the same without the caution in rho
  double gap_ = 0;      // of the last direction
  int steps_ = 0;
};

}  // namespace checker::squares
