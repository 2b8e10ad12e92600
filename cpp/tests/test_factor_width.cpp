#include <cmath>

#include "check.hpp"
#include "factor_width/solver.hpp"

namespace infimum::factor_width {
namespace {

// Minimise <C, X> subject to trace X = 1, where C is the second-difference matrix. The optimum is its least
// eigenvalue, 2 - 2 cos(pi / (n + 1)), and the dual is feasible exactly up to that value.
Problem least_eigenvalue(std::size_t n) {
  Problem problem{
      {n}, {0, n, 3 * n - 1}, {}, std::vector<double>(n, 1.0), std::vector<double>(n * (n + 1) / 2)};
  for (std::size_t i = 0; i < n; ++i) {
    problem.positions.push_back(i * (i + 3) / 2);
    problem.start[i * (i + 3) / 2] = 1 / static_cast<double>(n);
  }
  for (std::size_t i = 0; i < n; ++i) {
    if (i > 0) {
      problem.positions.push_back(i * (i + 3) / 2 - 1);
      problem.values.push_back(-std::sqrt(2.0));
    }
    problem.positions.push_back(i * (i + 3) / 2);
    problem.values.push_back(2);
  }
  return problem;
}

TEST(factor_width_finds_the_least_eigenvalue_at_every_width) {
  const double optimum = 2 - 2 * std::cos(std::acos(-1.0) / 6);
  for (const int width : {2, 3, 5, 9}) {
    Settings settings;
    settings.width = width;
    const Result result = solve(least_eigenvalue(5), settings);
    CHECK(result.status == Status::optimal && result.has_dual);
    CHECK(result.y[0] < optimum && result.y[0] > optimum - 1e-8);
  }
}

// The start is perfectly centred, and the multipliers of the predictor's own fit would give a negative gap.
TEST(factor_width_does_not_stop_at_a_centred_start) {
  const Problem problem{
      {1, 1, 1, 1}, {0, 4, 7}, {0, 1, 2, 3, 1, 2, 3}, {1, 1, 1, 1, 1, 2, 3}, {0.1, 0.1, 0.1, 0.7}};
  const Result result = solve(problem, {});
  CHECK(result.status == Status::optimal);
  CHECK_NEAR(result.x[0], 1, 1e-8);
  CHECK(result.y[0] < 0);
}

TEST(factor_width_stops_at_its_limits) {
  Settings settings;
  settings.max_iterations = 3;
  CHECK(solve(least_eigenvalue(6), settings).status == Status::gap_open);
  settings.time_limit = 0;
  CHECK(solve(least_eigenvalue(6), settings).status == Status::time_limit);
}

TEST(factor_width_refuses_bad_input) {
  Problem singular = least_eigenvalue(3);
  singular.start[0] = 0;
  CHECK_THROWS(InputError, solve(singular, {}));
  Problem outside = least_eigenvalue(3);
  outside.positions[0] = 6;
  CHECK_THROWS(InputError, solve(outside, {}));
  Settings wide;
  wide.width = 20;
  CHECK_THROWS(InputError, solve(least_eigenvalue(40), wide));
}

}  // namespace
}  // namespace infimum::factor_width
