// A local minimiser under constraints. Nothing trusts what it finds.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/monitor.hpp"
#include "lifted/program.hpp"

namespace infimum {

struct LocalPoint {
  std::vector<double> x;  // within the box
  // One for each row of the program: grad f = sum multiplier * grad row + terms for the bounds.
  std::vector<double> multipliers;
  double value = kInfinity;      // infinite if something is undefined at x
  double violation = kInfinity;  // the largest of the rows', each relative to the size of its terms
  bool feasible = false;         // nearly: it is worth trying to prove
  bool converged = false;  // x is a local minimiser to within rounding, and exactly on its active bounds
  std::uint64_t work = 0;  // roughly, floating-point operations
};

// Holds the work space, so each thread needs its own.
class LocalSolver {
 public:
  explicit LocalSolver(const lifted::Program& program);
  LocalSolver(LocalSolver&&) noexcept;
  LocalSolver& operator=(LocalSolver&&) noexcept;
  ~LocalSolver();

  // The first sides of `box` bound the variables. They may be infinite, and equal ends fix a variable.
  // `start` may be infeasible, outside the box or a point where the program is undefined. Integrality is
  // ignored.
  LocalPoint solve(std::span<const double> start, const Box& box, int max_iterations, Monitor& monitor);

 private:
  class Phases;
  std::unique_ptr<Phases> phases_;
};

}  // namespace infimum
