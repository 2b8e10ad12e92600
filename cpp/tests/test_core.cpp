#include <array>
#include <atomic>
#include <numeric>
#include <stdexcept>

#include "check.hpp"
#include "core/bessel.hpp"
#include "core/linalg.hpp"
#include "core/random.hpp"
#include "core/thread_pool.hpp"
#include "core/twofold.hpp"

namespace infimum {
namespace {

bool holds(Interval interval, long double value) {
  return interval.lower <= value && value <= interval.upper;
}

TEST(directed_rounding_keeps_exact_results_and_brackets_the_others) {
  CHECK(add_up(1, 2) == 3 && mul_down(3, 0.5) == 1.5 && div_up(1, 4) == 0.25);
  CHECK(add_up(1, 1e-30) == up(1) && add_down(1, 1e-30) == 1 && add_down(1, -1e-30) == down(1));
  CHECK(div_up(1, 3) == up(div_down(1, 3)) && div_up(1, -3) == -div_down(1, 3));
  CHECK(mul_up(1e-200, 1e-200) > 0 && mul_down(1e-200, 1e-200) == 0);
  CHECK(std::isfinite(mul_down(1e200, 1e200)) && std::isfinite(add_down(1.5e308, 1.5e308)));
}

TEST(intervals_hold_extended_precision_values) {
  Random random(1);
  for (int trial = 0; trial < 5000; ++trial) {
    const double x = random.uniform(-20, 20);
    const double y = random.uniform(-20, 20);
    const Interval a = around(x, trial % 2 * random.uniform());
    const Interval b = around(y, trial % 3 * random.uniform());
    const long double s = trial % 5 == 0 ? a.upper : x;
    const long double t = trial % 7 == 0 ? b.lower : y;
    CHECK(holds(a + b, s + t) && holds(a - b, s - t) && holds(a * b, s * t) && holds(a / b, s / t));
    CHECK(holds(sin(a), std::sin(s)) && holds(cos(a), std::cos(s)) && holds(exp(a), std::exp(s)));
    if (s > 0) CHECK(holds(sqrt(a), std::sqrt(s)) && holds(log(a), std::log(s)));
  }
}

TEST(paired_sums_and_products_equal_those_taken_end_by_end) {
  Random random(2);
  const auto number = [&] {
    constexpr std::array kSizes{0.0, 1.0, 1.0, 3e-320, 1e-290, 0x1p-450, 0x1p450, 1e290, 1.7e308, kInfinity};
    const double size = kSizes[random.bits() % kSizes.size()];
    const double share = random.bits() % 2 == 0 ? 1 : random.uniform(0.1, 1);
    return random.bits() % 2 == 0 ? size * share : -size * share;
  };
  const auto interval = [&] {
    const double x = number(), y = number();
    return Interval{std::min({x, y, 1e308}), std::max({x, y, -1e308})};
  };
  for (int trial = 0; trial < 20000; ++trial) {
    const Interval a = interval(), b = interval();
    const Interval sum = a + b, product = a * b;
    CHECK(sum.lower == add_down(a.lower, b.lower) && sum.upper == add_up(a.upper, b.upper));
    Interval corners{kInfinity, -kInfinity};
    for (const double x : {a.lower, a.upper}) {
      for (const double y : {b.lower, b.upper})
        corners = {std::min(corners.lower, mul_down(x, y)), std::max(corners.upper, mul_up(x, y))};
    }
    CHECK(product.lower == corners.lower && product.upper == corners.upper);
  }
}

// The narrowest intervals around k pi / 2 hold an extreme of the sine or the cosine.
TEST(waves_reach_their_extremes_far_from_the_origin) {
  Random random(3);
  for (int trial = 0; trial < 4000; ++trial) {
    const auto k = static_cast<std::int64_t>(std::ldexp(random.uniform(-1, 1), trial % 50));
    const Interval a = exactly(0.5 * static_cast<double>(k)) * kPi;
    const int quarter = static_cast<int>((k % 4 + 4) % 4);
    CHECK(holds(quarter % 2 == 0 ? cos(a) : sin(a), quarter < 2 ? 1 : -1));
  }
}

TEST(twofold_survives_cancellation) {
  const Twofold x{1e8 + 1};
  const Twofold difference = x * x * x - Twofold{1e8} * Twofold{1e8} * Twofold{1e8} - Twofold{3e16};
  CHECK(holds(difference.interval(), 300000001) && difference.error() < 1e-6);
  const Twofold rest = reciprocal(Twofold{3}) * Twofold{3} - Twofold{1};
  CHECK(holds(rest.interval(), 0) && rest.error() < 1e-30);
}

TEST(bessel_values_match_quadrature_and_sum_to_one) {
  constexpr int kNodes = 512;
  for (const double x : {-7.5, 0.0, 0.3, 2.0, 40.0}) {
    const std::vector<Interval> values = scaled_bessel(x, 12);
    double sum = 0;
    for (int n = 0; n < 12; ++n) {
      double integral = 0;
      for (int k = 0; k < kNodes; ++k) {
        const double angle = 2 * std::numbers::pi * k / kNodes;
        integral += std::exp(x * std::cos(angle) - std::abs(x)) * std::cos(n * angle) / kNodes;
      }
      CHECK_NEAR(values[n].lower, integral, 1e-13);
      CHECK_NEAR(values[n].upper, integral, 1e-13);
      sum += (n == 0 ? 1 : 2) * magnitude(values[n]);
    }
    CHECK(sum + scaled_bessel_tail(x, 11) >= 1 - 1e-15);
    CHECK_NEAR(sum + scaled_bessel_tail(x, 11), 1, 1e-10);
  }
}

TEST(semidefiniteness_is_not_proved_for_a_barely_indefinite_matrix) {
  std::vector<double> barely{1, 1, 1, down(1)};
  std::vector<double> definite{1, 1, 1, 1 + 1e-12};
  CHECK(!proves_semidefinite(barely.data(), 2));
  CHECK(proves_semidefinite(definite.data(), 2));
}

TEST(thread_pool_runs_each_index_once_and_passes_errors_on) {
  ThreadPool pool(3);
  for (int round = 0; round < 5; ++round) {
    std::vector<int> visits(100);
    pool.run(visits.size(), [&](std::size_t index, int /*worker*/) { ++visits[index]; });
    CHECK(visits == std::vector<int>(100, 1));
    CHECK_THROWS(std::runtime_error, pool.run(9, [](std::size_t, int) { throw std::runtime_error("stop"); }));
  }
}

}  // namespace
}  // namespace infimum
