#include "check.hpp"
#include "local/constrained.hpp"
#include "local/ldl.hpp"
#include "planted.hpp"

namespace infimum {
namespace {

using testing::equal_sides;
using testing::program_of;

LocalPoint solve_locally(const lifted::Program& program, const std::vector<double>& start) {
  Monitor monitor;
  return LocalSolver(program).solve(start, program.bounds, 100, monitor);
}

bool reaches(const LocalPoint& point, double value) {
  return point.converged && point.feasible && std::abs(point.value - value) <= 1e-11 * (1 + std::abs(value));
}

TEST(local_ldl_solves_and_counts_signs) {
  const std::vector<std::pair<int, int>> entries{{0, 1}, {2, 0}, {1, 2}, {3, 2}, {1, 0}};
  local::SparseLdl ldl(4, entries);
  std::vector<double> matrix(ldl.slots());
  for (const auto& [i, j] : entries) matrix[ldl.slot(i, j)] = 1;
  const std::vector<double> shift{4, 5, -3, 2};
  Monitor monitor;
  CHECK(!ldl.factor(matrix, shift, 0, monitor) && !ldl.factor(matrix, shift, 2, monitor));
  CHECK(ldl.factor(matrix, shift, 1, monitor));
  std::vector<double> x{9, 14, -2, 11};
  ldl.solve(x);
  for (int i = 0; i < 4; ++i) CHECK_NEAR(x[i], i + 1, 1e-14);
}

TEST(local_finds_planted_minimisers_at_any_scale) {
  Random random(1);
  for (int trial = 0; trial < 12; ++trial) {
    const testing::Planted planted(5 + trial % 4, trial % 2 == 0 ? 1 : 1e6, random);
    std::vector<double> start = planted.scale;
    for (double& x : start) x *= random.uniform(-4, 4);
    const LocalPoint point = solve_locally(planted.program, start);
    CHECK(reaches(point, 0) && point.x[0] == planted.minimiser[0]);
    for (std::size_t j = 0; j < start.size(); ++j)
      CHECK_NEAR(point.x[j], planted.minimiser[j], 1e-10 * planted.scale[j]);
  }
}

TEST(local_gives_multipliers) {
  const auto x = variables(2);
  const auto program =
      program_of(x[0] + 2 * x[1], equal_sides(2, -kInfinity, kInfinity), {x[0] * x[0] + x[1] * x[1] <= 5});
  const LocalPoint point = solve_locally(program, {30, 0});
  CHECK(reaches(point, -5));
  // The row's column is a multiple of x^2 + y^2, whose gradient is (-2, -4).
  const double weight = program.columns[program.rows[0].column].terms[0].coefficient.value;
  CHECK_NEAR(point.multipliers[0] * weight, -0.5, 1e-12);
}

TEST(local_differentiates_every_operation) {
  const auto x = variables(2);
  const Expression& a = x[0];
  const Expression& b = x[1];
  for (const Expression& g :
       {a * b, a / b, pow(a, 3), pow(a + b, -2), pow(a + b, 0.3), pow(a + b, b), sqrt(a * b), exp(a - b),
        log(a + b), sin(a), cos(a * b), tan(a), tanh(a + b), atan(a - b)}) {
    const Formula f(g + 9 * (pow(a - 0.7, 2) + pow(b - 0.9, 2)));
    const LocalPoint point = solve_locally(lifted::lift(graph_of({f, equal_sides(2, 0.1, 1.4)})), {1, 1});
    CHECK(point.converged);
    std::vector<double> gradient(2);
    CHECK_NEAR(f.value(point.x.data(), gradient.data()), point.value, 1e-13);
    CHECK(std::hypot(gradient[0], gradient[1]) < 1e-11);
  }
}

TEST(local_survives_redundancy_and_complementarity) {
  const auto x = variables(3);
  const Box orthant = equal_sides(3, 0, kInfinity);
  CHECK(reaches(
      solve_locally(program_of(x[0] - x[2], orthant, {x[0] + x[1] == 1, x[1] + x[2] == 3, x[2] - x[0] == 2}),
                    {0, 0, 0}),
      -2));
  CHECK(reaches(
      solve_locally(program_of(pow(x[0] - 1, 2) + pow(x[1] - 1, 2) + x[2], orthant, {x[0] * x[1] == 0}),
                    {2, 1, 1}),
      1));
  CHECK(reaches(solve_locally(program_of(x[2] - x[0], orthant, {x[0] + x[1] <= 0}), {1, 1, 1}), 0));
}

TEST(local_starts_where_the_problem_is_undefined) {
  const auto x = variables(2);
  const Box plane = equal_sides(2, -kInfinity, kInfinity);
  CHECK(reaches(solve_locally(program_of(x[0] - log(x[0] - x[1]) + x[1] * x[1], plane), {-5, 7}), 0.75));
  CHECK(reaches(solve_locally(program_of(pow(x[0], -2) + x[0] * x[0] + x[1] * x[1], plane), {0, 0}), 2));
  CHECK(reaches(solve_locally(program_of(exp(x[0]) - x[0] + x[1] * x[1], plane), {1e4, NAN}), 1));
  CHECK(reaches(solve_locally(program_of(sqrt(x[0]) + pow(x[1] - 1, 2), plane), {-1, 0}), 0));
  CHECK(reaches(solve_locally(program_of(x[0] * log(x[0]) + x[1], equal_sides(2, 0, 1)), {0, 0}),
                -std::exp(-1)));
}

TEST(local_ends_on_kinks) {
  const auto x = variables(2);
  const Box box = equal_sides(2, -9, 9);
  CHECK(reaches(solve_locally(program_of(abs(x[0] - 1) + max(x[1], -2 * x[1] + 3), box), {5, 5}), 1));
  CHECK(reaches(solve_locally(program_of(-min(x[0], x[1]), box, {x[0] + 2 * x[1] <= 3}), {0, 0}), -1));
  CHECK(reaches(solve_locally(program_of(2 * x[0] + x[1], box, {abs(x[0]) + abs(x[1]) == 1}), {-3, 1}), -2));
  CHECK(reaches(solve_locally(program_of(x[1] * x[1] - abs(x[0]), box), {1, 1}), -9));
}

TEST(local_keeps_to_the_box_and_admits_failure) {
  const auto x = variables(2);
  const auto program = program_of(x[0] + x[1], equal_sides(2, 0, 9), {x[0] * x[1] >= 4});
  LocalSolver solver(program);
  Monitor monitor;
  const std::vector<double> start{0, 0};
  CHECK(reaches(solver.solve(start, {{1, 0}, {1, 9}}, 100, monitor), 5));
  CHECK(reaches(solver.solve(start, equal_sides(2, 3, 3), 100, monitor), 6));
  CHECK(!solver.solve(start, equal_sides(2, 0, 1), 100, monitor).feasible);
  CHECK(!solver.solve(start, equal_sides(2, 1, 1), 100, monitor).feasible);
  CHECK(reaches(solver.solve(start, program.bounds, 100, monitor), 4));
  CHECK(!solve_locally(program_of(x[0] - x[1], equal_sides(2, 0, kInfinity)), start).converged);
  monitor.stop(Status::interrupted);
  CHECK(!LocalSolver(program).solve(start, program.bounds, 100, monitor).converged);
}

TEST(local_stays_sparse_under_a_long_sum) {
  const int n = 300;
  const auto x = variables(n);
  Expression sum = 0;
  Expression squares = 0;
  for (const Expression& e : x) sum += e, squares += e * e;
  const LocalPoint point =
      solve_locally(program_of(squares + pow(sum - 1, 2), equal_sides(n, -1, 1)), std::vector<double>(n, 1));
  CHECK(reaches(point, 1.0 / (n + 1)) && point.work < n * n * n / 6);
}

}  // namespace
}  // namespace infimum
