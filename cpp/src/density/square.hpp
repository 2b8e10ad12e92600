// What a Density holds.
#pragma once

#include <memory>
#include <vector>

#include "core/random.hpp"
#include "density/index_set.hpp"
#include "density/orthogonal.hpp"
#include "infimum/density.hpp"

namespace infimum {

// h(t) = q(t)^2 prod 2 (1 - t_i^2), the product being over the axes of the second kind, where
// q = sum_b coefficients[b] p_b has unit norm and t is x moved to [-1, 1]^n.
struct Density::Square {
  Box box;
  Measure measure;
  int half_degree;        // of q
  std::vector<int> axes;  // the variable that each axis of the basis stands for
  std::vector<density::Family> families;
  std::shared_ptr<const density::IndexSet> basis;
  std::vector<double> coefficients;  // of the basis's first rows
};

namespace density {

// The measure's own family, on an axis without the factor 1 - t^2.
inline Family plain_family(Measure measure) {
  return measure == Measure::chebyshev ? Family::first_kind : Family::legendre;
}

// The recurrences of all three families.
class Recurrences {
 public:
  explicit Recurrences(int degree)
      : families_{{Family::first_kind, degree}, {Family::second_kind, degree}, {Family::legendre, degree}} {}
  const Recurrence& operator[](Family family) const { return families_[static_cast<int>(family)]; }

 private:
  Recurrence families_[3];
};

// From an axis of the box to [-1, 1], where a fixed variable maps to 0, and back.
double to_unit(const Box& box, int axis, double x);
double from_unit(const Box& box, int axis, double t);

// False if a coordinate lies outside the box.
bool holds(const Box& box, const double* x);
// The rows of a list of points. Throws InputError if one is incomplete.
std::size_t count_points(const Box& box, const std::vector<double>& points);

// Evaluates h against the reference probability measure.
class SquareEvaluator {
 public:
  explicit SquareEvaluator(const Density::Square& square);

  // `t` and `gradient`, which may be null, have one entry per axis of the basis.
  double operator()(const double* t, double* gradient);

 private:
  const Density::Square& square_;
  Recurrences recurrences_;
  std::vector<double> values_, slopes_;  // of p_0 ... p_k on each axis
  std::vector<double> products_, sums_;  // per row
};

// Draws from h, one coordinate at a time. Writes `count` rows of t, with one entry per axis of the basis.
std::vector<double> draw(const Density::Square& square, std::size_t count, Random& random);

}  // namespace density
}  // namespace infimum
