// Problems for the tests of local solutions and of proofs of feasibility.
#pragma once

#include "core/random.hpp"
#include "core/rounding.hpp"
#include "infimum/problem.hpp"
#include "lifted/lift.hpp"

namespace infimum::testing {

inline Box equal_sides(int dimension, double lower, double upper) {
  return {std::vector<double>(dimension, lower), std::vector<double>(dimension, upper)};
}

inline lifted::Program program_of(const Expression& objective, Box bounds,
                                  std::vector<Constraint> constraints = {}, std::vector<int> integers = {}) {
  return lifted::lift(graph_of({objective, std::move(bounds), std::move(constraints), std::move(integers)}));
}

// A convex problem whose minimiser, with the value 0, and multipliers are known. Each variable and each row
// has a scale of its own, up to `spread` either way. The first variable is at its lower bound, and the rows
// are an equation, two inequalities that bind and one that does not.
struct Planted {
  Planted(int dimension, double spread, Random& random) {
    const auto x = variables(dimension);
    std::vector<Expression> d;
    Box bounds;
    for (int j = 0; j < dimension; ++j) {
      scale.push_back(std::pow(spread, random.uniform(-1, 1)));
      minimiser.push_back(scale[j] * random.uniform(-1, 1));
      d.push_back((x[j] - minimiser[j]) / scale[j]);
      bounds.lower.push_back(j == 0 ? minimiser[j] : -3 * scale[j]);
      bounds.upper.push_back(3 * scale[j]);
    }
    Expression objective = d[0];
    for (const Expression& e : d) objective += exp(e) - e - 1;
    std::vector<Constraint> rows;
    for (int i = 0; i < 4; ++i) {
      Expression linear = 0;
      for (const Expression& e : d) linear += random.normal() * e;
      if (i < 3) objective += random.uniform(0.5, 2) * linear;
      const Expression g = std::pow(spread, random.uniform(-1, 1)) *
                           (i == 0 ? linear : linear - d[i] * d[i] + (i == 3 ? 1 : 0));
      rows.push_back(i == 0 ? g == 0 : g >= 0);
    }
    program = program_of(objective, bounds, rows);
  }

  std::vector<double> scale;
  std::vector<double> minimiser;
  lifted::Program program;
};

}  // namespace infimum::testing
