#include "check.hpp"
#include "feasible/check.hpp"
#include "planted.hpp"

namespace infimum {
namespace {

using testing::equal_sides;
using testing::program_of;

std::optional<Witness> prove(const lifted::Program& program, const std::vector<double>& x) {
  Monitor monitor;
  return prove_feasible(program, x, 1e-10, monitor);
}

// For a point near a minimiser with that value.
bool proves_minimum(const lifted::Program& program, const std::vector<double>& x, double value) {
  const std::optional<Witness> witness = prove(program, x);
  return witness && witness->upper >= value && witness->upper <= value + 1e-9;
}

TEST(feasible_planted_points_are_proved_at_any_scale) {
  Random random(2);
  for (int trial = 0; trial < 10; ++trial) {
    const testing::Planted planted(5 + trial % 4, trial % 2 == 0 ? 1 : 1e6, random);
    std::vector<double> x = planted.minimiser;
    for (double& value : x) value *= 1 + 1e-11 * random.normal();
    CHECK(proves_minimum(planted.program, x, 0));
  }
}

TEST(feasible_rational_points_are_exact) {
  const auto x = variables(2);
  const auto witness = prove(program_of(3 * x[0], equal_sides(2, 0, 1), {x[0] + x[1] == 1, 2 * x[0] >= x[1]}),
                             {1.0 / 3, 2.0 / 3});
  CHECK(witness && witness->free.empty() && witness->values == std::vector<Rational>{{1, 3}, {2, 3}});
  CHECK(witness && witness->upper == 1 && witness->violation < 1e-15);
}

TEST(feasible_irrational_roots_are_enclosed) {
  const auto x = variables(3);
  const double root = std::sqrt(2);
  const Box box = equal_sides(3, -9, 9);
  const auto witness = prove(program_of(x[0], box, {x[0] * x[0] == 2}), {1.41421356, 0, 0});
  CHECK(witness && witness->free == std::vector{0} && witness->upper >= root &&
        witness->upper < root + 1e-14);
  // An equation that the others imply, and an inequality that they leave no room.
  CHECK(proves_minimum(program_of(x[2], box,
                                  {x[0] * x[0] == 2, x[1] == x[0], x[0] * x[0] + x[1] - x[0] == 2,
                                   x[2] == x[1], x[2] <= x[0]}),
                       {root, root, root}, root));
  // Two inequalities that the integer makes an equation.
  const Expression gap = x[1] - exp(x[0]);
  CHECK(proves_minimum(
      program_of(x[1], equal_sides(3, 1, 9), {gap <= 50 * (x[2] - 1), gap >= 70 * (1 - x[2])}, {2}),
      {1, std::exp(1), 1}, std::exp(1)));
}

TEST(feasible_single_points_and_edges_of_domains) {
  const auto x = variables(2);
  const Box box = equal_sides(2, -2, 2);
  CHECK(proves_minimum(program_of(x[0], box, {x[0] * x[0] + x[1] * x[1] <= 0}), {-1e-7, 3e-8}, 0));
  CHECK(proves_minimum(program_of(x[0], box, {x[0] * x[1] == 1, x[0] + x[1] == 2}), {1 - 1e-6, 1 + 1e-6}, 1));
  CHECK(proves_minimum(program_of(sqrt(1 - x[0] * x[0]) - x[0], box), {1 + 1e-12, 0.1234567}, -1));
  CHECK(proves_minimum(program_of(x[0], box, {x[1] == sqrt(3 * x[0] - 1)}), {1.0 / 3, 0}, 1.0 / 3));
  CHECK(proves_minimum(program_of(x[0], box, {abs(x[0]) + abs(x[1]) == 1}), {-1, 1e-15}, -1));
  CHECK(!prove(program_of(log(x[0]) + x[1], equal_sides(2, -1, 0)), {0, 0}));
  CHECK(!prove(program_of(x[1] / x[0], box, {x[0] == 0}), {0, 0}));
  CHECK(!prove(program_of(x[1] / (x[0] * x[0] - 2), box, {x[0] * x[0] == 2}), {std::sqrt(2), 0}));
}

TEST(feasible_blends_with_dependent_equations) {
  // The last equation is the sum of the products' times the first, which no linear elimination shows.
  const auto x = variables(5);
  const double share = 1 / std::sqrt(7);
  const double flow = std::sqrt(3);
  const auto program = program_of(-x[3], equal_sides(5, 0, 2),
                                  {x[0] + x[1] == 1, x[3] == x[0] * x[2], x[4] == x[1] * x[2],
                                   x[3] + x[4] == x[2], x[2] * x[2] <= 3, 7 * x[0] * x[0] <= 1});
  CHECK(proves_minimum(program, {share, 1 - share, flow, share * flow, (1 - share) * flow}, -share * flow));
}

TEST(feasible_tiny_and_huge_scales) {
  const auto x = variables(2);
  for (const double scale : {1e-40, 1e40}) {
    const double root = std::sqrt(2) * scale;
    const auto program = program_of(x[0] / scale, equal_sides(2, 0, kInfinity),
                                    {x[0] * x[1] == 2 * Expression(scale) * scale, x[0] >= x[1]});
    CHECK(proves_minimum(program, {root, root}, std::sqrt(2)));
  }
}

TEST(feasible_integers_are_whole) {
  const auto x = variables(2);
  const auto witness =
      prove(program_of(x[1], equal_sides(2, 0, 9), {x[1] * x[1] == x[0]}, {0}), {2 + 1e-7, 1.4142136});
  CHECK(witness && witness->values[0] == 2 && witness->free == std::vector{1});
  CHECK(!prove(program_of(x[1], equal_sides(2, 0, 9), {2 * x[0] == 1}, {0}), {0.5, 0}));
  CHECK(!prove(program_of(x[1], equal_sides(2, 0.25, 0.75), {}, {0}), {0.5, 0.5}));
}

TEST(feasible_never_for_a_near_miss) {
  const auto x = variables(2);
  const Box box = equal_sides(2, -9, 9);
  Random random(3);
  for (int trial = 0; trial < 6; ++trial) {
    const double a = trial == 0 ? 1 : random.uniform(0.5, 2);
    const Expression tiny = trial % 2 == 0 ? 1e-20 : 1e-200;
    const double root = std::sqrt(a);
    const auto fails = [&](std::vector<Constraint> rows, const std::vector<double>& point) {
      return !prove(program_of(x[0], box, std::move(rows)), point);
    };
    CHECK(fails({pow(x[0] - a, 2) + x[1] * x[1] + tiny <= 0}, {a, 0}));
    CHECK(fails({x[0] * x[1] == a + tiny, x[0] * x[0] + x[1] * x[1] == 2 * a}, {root, root}));
    CHECK(fails({x[0] * x[0] == a, x[1] == x[0], x[1] * x[1] == a + tiny}, {root, root}));
    CHECK(fails({x[0] * x[0] == a, x[1] == x[0], x[1] * x[0] >= a + tiny}, {root, root}));
    CHECK(fails({x[0] + x[1] >= a + tiny, x[0] <= a, x[1] <= 0}, {a, 0}));
    CHECK(fails({exp(x[0]) == a * x[1], x[0] - log(a * x[1]) >= tiny}, {0, 1 / a}));
    CHECK(fails({a * x[0] == a * (9 + tiny)}, {9, 0}));
    CHECK(fails({sqrt(x[0] - a - tiny) >= x[1], x[0] <= a}, {a, 0}));
  }
}

TEST(feasible_check_rejects_false_proposals) {
  const auto x = variables(2);
  const auto program = program_of(x[0], {{0, 0}, {2, 1.5}}, {x[0] * x[0] + x[1] * x[1] == 3});
  const feasible::Equation circle{program.rows[0].column, program.rows[0].lower.value_or(0)};
  const auto accepts = [&](const feasible::Proposal& proposal) {
    Monitor monitor;
    feasible::Budget budget(1e9, monitor);
    return feasible::check(program, proposal, 0, budget).witness.has_value();
  };
  const Rational root = Rational::of(std::sqrt(2));
  CHECK(accepts({{root, 1}, {0}, {circle}}));
  CHECK(!accepts({{root, 1}, {}, {}}));
  CHECK(!accepts({{root, 1}, {0}, {}}));
  CHECK(!accepts({{root, 1}, {0}, {{0, root}}}));
  CHECK(!accepts({{root, 1}, {0, 1}, {circle, circle}}));
  CHECK(!accepts({{-root, 1}, {0}, {circle}}));
  CHECK(!accepts({{0, Rational::of(std::sqrt(3))}, {1}, {circle}}));
}

}  // namespace
}  // namespace infimum
