#include <array>

#include "bound/constrained/curve.hpp"
#include "bound/constrained/entropy.hpp"
#include "check.hpp"
#include "core/random.hpp"
#include "infimum/problem.hpp"
#include "problem/proof.hpp"

namespace infimum {
namespace {

Box plane_of(double side) { return {{-side, -side}, {side, side}}; }

Settings briefly(int threads = 1) {
  Settings settings;
  settings.atol = settings.rtol = 1e-6;
  settings.threads = threads;
  settings.time_limit = kInfinity;
  settings.max_regions = 2000;
  return settings;
}

bool closes_at(const Problem& problem, double optimum, const Settings& settings = briefly()) {
  const Result result = solve(problem, settings);
  const double rounding = 1e-14 * (1 + std::abs(optimum));
  return result.status == Status::optimal && result.lower_proved && result.upper_proved &&
         !result.proof->write().empty() && result.lower_bound <= optimum + rounding &&
         optimum - rounding <= result.upper_bound;
}

TEST(constrained_curves_are_bounded_tightly_from_below) {
  using enum detail::Operation;
  Random random(1);
  for (const auto& [operation, integer] : {std::pair{exp, 0},
                                           {log, 0},
                                           {sqrt, 0},
                                           {power, 0},
                                           {sin, 0},
                                           {cos, 0},
                                           {tanh, 0},
                                           {atan, 0},
                                           {integer_power, 3},
                                           {integer_power, 4},
                                           {integer_power, -1}}) {
    const lifted::Column column{{.operation = operation, .integer = integer}};
    const constrained::Curve curve(column, exactly(0.75));
    const bool positive = operation == log || operation == sqrt || operation == power || integer < 0;
    for (int trial = 0; trial < 20; ++trial) {
      const double from = random.uniform(positive ? 0.2 : -3, 1);
      const Interval range{from, from + random.uniform(0, 3)};
      const double weight = random.normal();
      const double tilt = random.normal();
      double least = kInfinity;
      double least_entropy = kInfinity;
      for (int k = 0; k <= 400; ++k) {
        const double a = range.lower + k * (range.upper - range.lower) / 400;
        least = std::min(least, weight * curve.value(a) + tilt * a);
        if (positive) least_entropy = std::min(least_entropy, weight * a * std::log(a) + tilt * a);
      }
      const double bound = curve.least(weight, tilt, range).bound;
      CHECK(bound <= least && bound > least - 2e-3);
      const double entropy = constrained::entropy_infimum(weight, tilt, range);
      CHECK(!positive || (entropy <= least_entropy && entropy > least_entropy - 2e-3));
    }
  }
}

Expression random_term(const std::vector<Expression>& x, Random& random) {
  const Expression a = random.normal() * x[0] + random.normal() * x[1] + random.normal();
  const Expression& b = x[random.bits() % 2];
  const std::vector<Expression> choices{a * b,          sin(2 * a),  exp(a / 2),  pow(a, 3),     abs(a),
                                        log(b + 1) * a, sqrt(a + 1), a / (3 + b), max(a, b * b), atan(a)};
  return random.normal() * choices[random.bits() % choices.size()];
}

TEST(constrained_brackets_hold_the_least_of_a_grid) {
  Random random(2);
  for (int trial = 0; trial < 16; ++trial) {
    const auto x = variables(2);
    const Formula f(random_term(x, random) + random_term(x, random) + random_term(x, random));
    const Formula g(random_term(x, random) + random_term(x, random));
    Problem problem{f, plane_of(2), {{g}}};
    const bool whole = trial % 4 == 3;
    if (whole) problem.integers = {0};
    double least = kInfinity;
    for (int i = -20; i <= 20; i += whole ? 10 : 1) {
      for (int j = -20; j <= 20; ++j) {
        const std::array point{i / 10.0, j / 10.0};
        if (g.enclose(point.data()).lower >= 0) least = std::min(least, f.enclose(point.data()).upper);
      }
    }
    const Result result = solve(problem, briefly(1 + trial % 2));
    CHECK(result.lower_bound <= least);
    CHECK(result.status != Status::optimal || result.upper_bound <= least + 1e-5 * (1 + std::abs(least)));
    CHECK(result.status != Status::infeasible || least == kInfinity);
  }
}

TEST(constrained_models_close_at_their_known_optima) {
  const auto x = variables(2);
  const Box anywhere = plane_of(kInfinity);
  CHECK(closes_at({x[0] + x[1], anywhere, {x[0] * x[0] + x[1] * x[1] == 2}}, -2));
  CHECK(closes_at({x[0] * exp(-x[0]), {{0, 0}, {kInfinity, 0}}, {}, {}, Sense::maximize}, std::exp(-1)));
  CHECK(closes_at({x[0] * log(x[0]) + x[1] * log(x[1]), plane_of(1), {x[0] + x[1] == 1}}, -std::log(2)));
  CHECK(closes_at({abs(x[0] + x[1] - 1) + abs(x[0] - x[1]) + abs(x[0] - 2) / 2, anywhere}, 0.75));
  CHECK(closes_at(
      {sqrt(pow(x[0] - 3, 2) + pow(x[1] - 4, 2)) + sqrt(x[0] * x[0] + x[1] * x[1] + 144), anywhere}, 13));
  CHECK(closes_at({log(exp(x[0]) + exp(x[1])), plane_of(9), {x[0] + x[1] >= 2}}, 1 + std::log(2)));
  CHECK(closes_at({pow(x[0], 6) - 3 * x[0] * x[0] + pow(x[1] - x[0], 2), anywhere}, -2));
  CHECK(closes_at({x[0] + x[1], {{0, 0}, {10, kInfinity}}, {2 * x[0] - x[1] * x[1] + 1.5 <= 0}, {1}}, 2));
  CHECK(closes_at({x[0] * x[0] + x[0] * x[1] + x[1] * x[1] - 4.5 * x[0], plane_of(50), {}, {0, 1}}, -6.5,
                  briefly(2)));
}

TEST(constrained_search_tells_empty_from_unbounded) {
  const auto x = variables(2);
  const Result empty =
      solve({x[0], plane_of(9), {x[0] * x[0] + x[1] * x[1] <= 1, x[0] * x[1] >= 0.51}}, briefly());
  CHECK(empty.status == Status::infeasible && empty.lower_bound == kInfinity && empty.x.empty());
  const Result unbounded = solve({x[0] * x[1], plane_of(kInfinity), {x[0] + x[1] == 1}}, briefly());
  CHECK(unbounded.status == Status::gap_open && unbounded.lower_bound == -kInfinity &&
        !unbounded.message.empty());
}

TEST(constrained_minimizers_are_all_enclosed) {
  const auto x = variables(2);
  Settings settings = briefly(2);
  settings.all_minimizers = true;
  const Result result = solve({x[0] * x[1], plane_of(2), {x[0] * x[0] + x[1] * x[1] <= 2}}, settings);
  CHECK(result.status == Status::optimal && result.isolated && result.minimizers.size() == 2);
  for (const Minimizer& one : result.minimizers) {
    const double side = one.x[0] > 0 ? 1 : -1;
    CHECK(one.box.lower[0] <= side && side <= one.box.upper[0] && one.box.upper[0] - one.box.lower[0] < 1e-2);
    CHECK_NEAR(one.value, -1, 1e-6);
  }
}

}  // namespace
}  // namespace infimum
