#include "check.hpp"
#include "infimum/formula.hpp"
#include "search/prospector.hpp"

namespace infimum {
namespace {

// About 10^4 local minima, and the least, 0, at (1, 2, 3, 4).
Formula rippled_bowl() {
  const std::vector<Expression> x = variables(4);
  Expression sum = 0;
  for (int l = 0; l < 4; ++l) {
    const Expression z = (x[l] - (l + 1)) + (x[(l + 1) % 4] - ((l + 1) % 4 + 1)) / 8;
    sum += z * z + 1 - cos(6 * z);
  }
  return Formula(sum);
}

Box wide_box() { return {std::vector<double>(4, -5), std::vector<double>(4, 5)}; }

TEST(points_a_walk_has_the_values_of_the_function) {
  const Formula f = rippled_bowl();
  Monitor monitor;
  const auto landscape = points::landscape_of(f, wide_box(), monitor, [](const Point& /*end*/) {});
  Random random(1);
  std::vector<double> x = landscape->random_point(random);
  landscape->start_walk(x);
  for (int k = 0; k < 100; ++k) {
    const int l = static_cast<int>(random.bits() % 4);
    std::vector<double> next = x;
    next[l] = landscape->moved(l, x[l], random.normal(), true);
    CHECK(std::abs(next[l]) <= 5);
    CHECK(landscape->walk(next, l) == f.value(next.data(), nullptr));
    if (k % 3 == 0) {
      landscape->step_back();
    } else {
      x = next;
    }
  }
}

TEST(points_each_heuristic_finds_a_planted_minimum) {
  const Formula f = rippled_bowl();
  Monitor monitor;
  for (points::MakeRun* make : {points::hopping, points::annealing, points::evolution, points::adaptation}) {
    const auto landscape = points::landscape_of(f, wide_box(), monitor, [](const Point& /*end*/) {});
    Random random(2);
    double least = kInfinity;
    for (int start = 0; start < 5 && least > 1e-9; ++start) {
      const std::unique_ptr<points::Run> run = make(*landscape, random, 4, {});
      while (run->step()) {
      }
      least = landscape->descend(run->best().x, {.first_step = 1e-3}).value;
    }
    CHECK(least <= 1e-9);
  }
}

TEST(points_get_a_share_of_long_searches_only) {
  const Formula f = rippled_bowl();
  const Box box = wide_box();
  const Settings settings;
  Monitor monitor;
  Incumbent incumbent(settings, monitor, {});
  const Prospect prospect = prospect_of(f, box, incumbent, monitor);
  Prospector prospector(prospect, settings, 0, incumbent, monitor);
  std::uint64_t spent = 0;
  for (int k = 0; k < 100; ++k) {
    spent += prospector.accompany(kWorkPerProspect);
    CHECK(k >= 5 || spent == 0);
  }
  CHECK(spent > 4 * kWorkPerProspect && spent < 25 * kWorkPerProspect);
  CHECK(incumbent.upper() < 1e-9);
}

}  // namespace
}  // namespace infimum
