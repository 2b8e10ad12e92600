// Proofs that a feasible point lies next to a given one.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/monitor.hpp"
#include "lifted/program.hpp"

namespace infimum {

// There is a feasible point whose variables are `values`, except that the free ones are only very near
// theirs.
struct Witness {
  std::vector<Rational> values;
  std::vector<int> free;  // ascending
  std::vector<double> x;  // nearest to `values`, within the bounds
  double upper = 0;       // at least the objective at the feasible point, and at x if it is defined there
  double violation = 0;   // about the largest of the rows' at x
};

// `x` should be nearly feasible; its integer variables are rounded. The work is bounded, and more than about
// 2,000 equations are too many. Stops at the first witness whose `upper` is
// at most `slack` above the objective at x, and otherwise returns the best that it found.
std::optional<Witness> prove_feasible(const lifted::Program& program, std::span<const double> x, double slack,
                                      Monitor& monitor);

}  // namespace infimum
