#include "check.hpp"
#include "lp/simplex.hpp"

namespace infimum {
namespace {

// A program with a planted feasible point, and with entries of -1, 0 and 1, so that ties abound.
struct PlantedLp {
  PlantedLp(int variables, int count, Random& random) : simplex(variables, 1 << 20) {
    for (int j = 0; j < variables; ++j) {
      inside.push_back(std::floor(random.uniform(-2, 3)));
      bounds.push_back(
          {inside[j] - std::floor(random.uniform(0, 4)), inside[j] + std::floor(random.uniform(0, 4))});
      rows.push_back({{j, 1}});
      simplex.set_bounds(j, bounds[j]);
    }
    for (int i = 0; i < count; ++i) add_row(random);
  }

  std::vector<lp::Entry> draw(Random& random) const {
    std::vector<lp::Entry> form;
    for (int j = 0; j < std::ssize(inside); ++j) {
      if (random.uniform() < 0.5) form.push_back({j, random.uniform() < 0.5 ? -1.0 : 1.0});
    }
    return form;
  }

  void add_row(Random& random) {
    double value = 0;
    for (const auto [j, entry] : rows.emplace_back(draw(random))) value += entry * inside[j];
    const double kind = random.uniform();
    bounds.push_back(kind < 0.15 ? Interval{value, value}
                                 : Interval{value - std::floor(3 * kind), kInfinity});
    simplex.add_row(rows.back(), bounds.back());
  }

  // The least value that the bounds allow a combination of the constraints, which must add up to `form`.
  double dual_value(const std::vector<lp::Entry>& weights, const std::vector<lp::Entry>& form) const {
    std::vector<double> rest(inside.size());
    for (const auto [j, entry] : form) rest[j] = entry;
    double value = 0;
    for (const auto [i, weight] : weights) {
      for (const auto [j, entry] : rows[i]) rest[j] -= weight * entry;
      if (std::abs(weight) > 1e-9) value += weight * (weight > 0 ? bounds[i].lower : bounds[i].upper);
    }
    for (const double entry : rest) CHECK_NEAR(entry, 0, 1e-9);
    return value;
  }

  lp::Simplex simplex;
  std::vector<double> inside;
  std::vector<Interval> bounds;
  std::vector<std::vector<lp::Entry>> rows;
};

TEST(simplex_meets_its_dual_through_new_costs_and_rows) {
  Random random(1);
  Monitor monitor;
  for (int trial = 0; trial < 20; ++trial) {
    PlantedLp program(3 + trial % 8, 6, random);
    for (int change = 0; change < 6; ++change) {
      const std::vector<lp::Entry> cost = program.draw(random);
      program.simplex.set_cost(cost, cost);
      if (change == 4) program.simplex.refactor();
      program.simplex.restart(1e-10, change % 2 == 1);
      program.add_row(random);
      CHECK(program.simplex.solve(kInfinity, 1000, monitor) == lp::Outcome::optimal);
      for (std::size_t i = 0; i < program.rows.size(); ++i) {
        double value = 0;
        for (const auto [j, entry] : program.rows[i]) value += entry * program.simplex.value(j);
        CHECK(value >= program.bounds[i].lower - 1e-9 && value <= program.bounds[i].upper + 1e-9);
      }
      CHECK_NEAR(program.dual_value(program.simplex.multipliers(), cost), program.simplex.objective(), 1e-8);
    }
  }
}

TEST(simplex_explains_a_conflict_and_finds_a_ray) {
  Random random(2);
  Monitor monitor;
  PlantedLp program(6, 8, random);
  const std::vector<lp::Entry> sum{{0, 1}, {1, 1}, {2, 1}};
  program.rows.push_back(sum);
  program.bounds.push_back({100, kInfinity});
  program.simplex.add_row(sum, program.bounds.back());
  program.simplex.restart(1e-10);
  CHECK(program.simplex.solve(kInfinity, 1000, monitor) == lp::Outcome::infeasible);
  CHECK(program.dual_value(program.simplex.conflict(), {}) > 0);

  lp::Simplex open(3, 1 << 20);
  for (int j = 0; j < 3; ++j) open.set_bounds(j, {-kInfinity, 1});
  open.set_cost(sum, sum);
  open.restart(1e-10);
  CHECK(open.solve(kInfinity, 1000, monitor) == lp::Outcome::unbounded);
}

}  // namespace
}  // namespace infimum
