#include <atomic>
#include <numbers>
#include <thread>

#include "check.hpp"
#include "infimum/density.hpp"

namespace infimum {
namespace {

// 64 (x^4 y^2 + x^2 y^4) - 48 x^2 y^2 + 1
Polynomial motzkin() { return {Basis::monomial, 2, {4, 2, 2, 4, 2, 2, 0, 0}, {64, 64, -48, 1}}; }

Box square() { return {{-1, -1}, {1, 1}}; }

TEST(density_bounds_match_the_published_values) {
  UpperBoundSettings settings;
  settings.threads = 3;
  const std::vector<UpperBound> bounds = upper_bounds(motzkin(), square(), {24, 6, 13}, settings);
  CHECK_NEAR(bounds[0].upper_bound, 0.4081, 1e-4);
  CHECK_NEAR(bounds[1].upper_bound, 1.100237937, 1e-8);
  CHECK_NEAR(bounds[2].upper_bound, 0.8098, 1e-4);
  CHECK(bounds[2].degree == 13 && bounds[2].status == Status::optimal);
  settings.measure = Measure::lebesgue;
  CHECK_NEAR(upper_bound(motzkin(), square(), 10, settings).upper_bound, 0.801068773, 1e-8);
}

// The best density for f = x has as its mean the least root of T_(k+1).
TEST(density_of_a_line) {
  const UpperBound bound = upper_bound(Polynomial(Basis::monomial, 1, {1}, {1}), {{2}, {4}}, 60);
  const double root = 3 - std::cos(std::numbers::pi / 62);
  CHECK(bound.upper_bound >= root && bound.upper_bound < root + 1e-12);
  CHECK_NEAR(bound.density.mean()[0], root, 1e-12);
  CHECK_NEAR(bound.density.modes(0.5, 8)[0], 2, 1e-6);
  CHECK(bound.density.values({1.5})[0] == 0);
  double sum = 0;
  for (const double x : bound.density.sample(400)) sum += x;
  CHECK_NEAR(sum / 400, root, 0.01);
}

TEST(density_calls_from_several_threads_agree) {
  const Polynomial function = motzkin();
  const double expected = upper_bound(function, square(), 20).upper_bound;
  std::atomic<int> agreed = 0;
  const auto work = [&] { agreed += upper_bound(function, square(), 20).upper_bound == expected ? 1 : 0; };
  std::thread other(work);
  work();
  other.join();
  CHECK(agreed == 2);
}

TEST(density_callback_stops_the_work) {
  UpperBoundSettings settings;
  settings.callback = [](const Progress&) { return true; };
  const UpperBound bound = upper_bound(motzkin(), square(), 40, settings);
  CHECK(bound.status == Status::interrupted && bound.upper_bound >= 0.2005);
}

TEST(density_refuses_bad_input) {
  CHECK_THROWS(InputError, upper_bound(motzkin(), square(), -1));
  CHECK_THROWS(InputError, upper_bound(motzkin(), square(), kMaxDensityDegree));
  CHECK_THROWS(InputError, upper_bound(motzkin(), {{0}, {1}}, 4));
  CHECK_THROWS(InputError, upper_bound(motzkin(), square(), 4).density.values({0, 0, 0}));
  CHECK_THROWS(InputError, jackson_density(square(), {0, 0}, {4}, {}));
  CHECK_THROWS(InputError, a_priori_gap(motzkin(), square(), 15));
}

}  // namespace
}  // namespace infimum
