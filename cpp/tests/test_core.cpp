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
