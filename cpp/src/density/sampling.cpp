// Exact draws from a density, through its conditional distributions.
//
// With the earlier coordinates fixed, q = sum_r g_r(t) p_r(later coordinates), and the p_r are orthonormal.
// So the next coordinate has the density sum_r g_r(t)^2: a mixture of squares in one variable.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "density/square.hpp"

namespace infimum::density {
namespace {

// The density of the angle acos t under the family's measure, times pi.
double angle_weight(Family family, double angle) {
  const double sine = std::sin(angle);
  if (family == Family::second_kind) return 2 * sine * sine;
  return family == Family::legendre ? std::numbers::pi / 2 * sine : 1;
}

// Draws t from (sum_b c_b p_b(t))^2 by rejection from a uniform angle, and leaves p_b(t) in `values`. In all
// three families p_b^2 times the angle's weight is at most 2 (for Legendre, by Bernstein's inequality).
double draw_coordinate(Family family, const Recurrence& recurrence, const std::vector<double>& line,
                       Random& random, std::vector<double>& values) {
  int degree = static_cast<int>(line.size()) - 1;
  while (degree > 0 && line[degree] == 0) --degree;
  double reach = 0;
  for (const double coefficient : line) reach += std::abs(coefficient);
  while (true) {
    const double angle = std::numbers::pi * random.uniform();
    const double t = std::cos(angle);
    recurrence.values(t, degree, values.data());
    const double share =
        std::inner_product(line.begin(), line.begin() + degree + 1, values.begin(), 0.0) / reach;
    if (!(2 * random.uniform() > share * share * angle_weight(family, angle))) {
      recurrence.values(t, static_cast<int>(line.size()) - 1, values.data());
      return t;
    }
  }
}

// A position from `first` on, with probability proportional to the square of its entry.
std::size_t draw_position(const std::vector<double>& entries, std::size_t first, Random& random) {
  const auto begin = entries.begin() + static_cast<std::ptrdiff_t>(first);
  double rest = random.uniform() * std::inner_product(begin, entries.end(), begin, 0.0);
  std::size_t position = entries.size() - 1;
  for (std::size_t i = first; i < entries.size() && rest >= 0; ++i) {
    if (entries[i] != 0) position = i;
    rest -= entries[i] * entries[i];
  }
  return position;
}

}  // namespace

std::vector<double> draw(const Density::Square& square, std::size_t count, Random& random) {
  const IndexSet& basis = *square.basis;
  const int dimension = basis.dimension();

  // Sort the rows by their first axis. Fixing that coordinate merges a row into its parent, which comes
  // later.
  const std::size_t size = square.coefficients.size();
  std::vector<int> order(size), positions(size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int row) { return std::pair(basis[row].axis, row); });
  std::vector<IndexSet::Row> rows(size);
  std::vector<double> initial(size);
  for (std::size_t i = 0; i < size; ++i) positions[order[i]] = static_cast<int>(i);
  for (std::size_t i = 0; i < size; ++i) {
    rows[i] = basis[order[i]];
    rows[i].parent = positions[rows[i].parent];
    initial[i] = square.coefficients[order[i]];
  }

  const Recurrences recurrences(square.half_degree);
  std::vector<double> points, merged, line(square.half_degree + 1), values(line.size());
  points.reserve(count * dimension);
  for (std::size_t point = 0; point < count; ++point) {
    merged = initial;
    std::size_t first = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      const std::size_t chosen = draw_position(merged, first, random);
      const int later = rows[chosen].axis == axis ? rows[chosen].parent : static_cast<int>(chosen);
      std::ranges::fill(line, 0);
      line[0] = merged[later];
      std::size_t last = first;
      for (; rows[last].axis == axis; ++last) {
        if (rows[last].parent == later) line[rows[last].degree] = merged[last];
      }
      const Family family = square.families[axis];
      points.push_back(draw_coordinate(family, recurrences[family], line, random, values));
      for (; first < last; ++first) merged[rows[first].parent] += merged[first] * values[rows[first].degree];
    }
  }
  return points;
}

}  // namespace infimum::density
