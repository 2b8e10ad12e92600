// The Jackson kernel, and the rate of convergence that it proves (de Klerk, Hess and Laurent, 2017).
#include <algorithm>
#include <numbers>
#include <numeric>
#include <string>

#include "core/rounding.hpp"
#include "density/limits.hpp"
#include "density/square.hpp"
#include "density/terms.hpp"

namespace infimum {
namespace {

// 1 + 2 sum_k g_k T_k(t) T_k(centre). It is never negative, but rounding could make it so.
double jackson_kernel(const std::vector<double>& damping, const density::Recurrence& recurrence, double t,
                      const std::vector<double>& at_centre, std::vector<double>& values) {
  recurrence.values(t, static_cast<int>(damping.size()) - 1, values.data());
  double sum = 0;
  for (std::size_t k = 0; k < damping.size(); ++k) sum += damping[k] * values[k] * at_centre[k];
  return std::max(sum, 0.0);
}

int total_degree(const Polynomial& function) {
  const std::ptrdiff_t dimension = function.dimension();
  long long highest = 0;
  auto row = function.indices().begin();
  for (const double coefficient : function.coefficients()) {
    if (coefficient != 0) highest = std::max(highest, std::accumulate(row, row + dimension, 0LL));
    row += dimension;
  }
  return static_cast<int>(std::min<long long>(highest, kMaxDensityDegree));
}

// At least the largest monomial coefficient of T_d. That of x^(d - 2m) is d 2^(d-2m-1) (d-m-1)! / (m!
// (d-2m)!).
double largest_coefficient(int d) {
  double coefficient = std::ldexp(1.0, std::max(d - 1, 0));
  double largest = coefficient;
  for (int m = 0; 2 * m + 2 <= d; ++m) {
    coefficient = div_up(mul_up(coefficient, (d - 2.0 * m) * (d - 2.0 * m - 1)), 4 * (m + 1.0) * (d - m - 1));
    largest = std::max(largest, coefficient);
  }
  return largest;
}

}  // namespace

std::vector<double> jackson_coefficients(int degree) {
  density::require_degree(degree);
  const double angle = std::numbers::pi / (degree + 2);
  std::vector<double> damping(degree + 1);
  for (int k = 0; k <= degree; ++k) {
    damping[k] =
        ((degree + 2 - k) * std::cos(k * angle) + std::sin(k * angle) / std::tan(angle)) / (degree + 2);
  }
  return damping;
}

std::vector<double> jackson_density(const Box& box, const std::vector<double>& centre,
                                    const std::vector<int>& degrees, const std::vector<double>& points) {
  const int dimension = static_cast<int>(centre.size());
  box.validate(dimension);
  if (degrees.size() != centre.size()) throw InputError("the Jackson density needs one degree per variable");
  if (!density::holds(box, centre.data()) ||
      std::ranges::any_of(centre, [](double x) { return std::isnan(x); })) {
    throw InputError("the centre of a Jackson density must lie in the box");
  }
  std::vector<double> result(density::count_points(box, points));
  for (std::size_t k = 0; k < result.size(); ++k)
    result[k] = density::holds(box, &points[k * dimension]) ? 1 : 0;
  for (int axis = 0; axis < dimension; ++axis) {
    const std::vector<double> damping = jackson_coefficients(degrees[axis]);
    if (box.lower[axis] == box.upper[axis]) continue;
    const density::Recurrence recurrence(density::Family::first_kind, degrees[axis]);
    std::vector<double> at_centre(damping.size()), values(damping.size());
    recurrence.values(density::to_unit(box, axis, centre[axis]), degrees[axis], at_centre.data());
    for (std::size_t k = 0; k < result.size(); ++k) {
      if (result[k] == 0) continue;
      const double t = density::to_unit(box, axis, points[k * dimension + axis]);
      result[k] *= jackson_kernel(damping, recurrence, t, at_centre, values);
    }
  }
  return result;
}

// C_f = (pi^2 / 2) d^2 (1 + 2 c_d) sum_a |f_a|, where f_a are the Chebyshev coefficients of f and c_d is the
// largest coefficient of T_d.
double a_priori_gap(const Polynomial& function, const Box& box, int degree) {
  box.validate(function.dimension());
  const double n = function.dimension();
  const int d = total_degree(function);
  if (degree < n * (d + 2)) {
    throw InputError("the a-priori rate needs a degree of at least n (d + 2) = " +
                     std::to_string(static_cast<long long>(n) * (d + 2)) + ", not " + std::to_string(degree));
  }
  const density::Terms terms = density::orthogonal_terms(
      function, box, Measure::chebyshev, d, static_cast<double>(UpperBoundSettings{}.memory_limit));
  // The expansion's error moves both the bound and the minimum by at most its radius.
  const double sum = add_up(std::abs(terms.constant), up(std::ldexp(terms.magnitude, terms.exponent)));
  const double factor = std::numbers::pi * std::numbers::pi / 2 * d * d * (1 + 2 * largest_coefficient(d)) *
                        n * n * n / ((degree + 1.0) * (degree + 1.0));
  return add_up(mul_up(sum, inflate(factor, 16)), 2 * terms.radius);
}

}  // namespace infimum
