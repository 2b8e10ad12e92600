#include "check.hpp"
#include "core/random.hpp"
#include "core/rational.hpp"
#include "core/rounding.hpp"

namespace infimum {
namespace {

Integer random_integer(int limbs, Random& random) {
  Integer value = 1;
  for (int k = 0; k < limbs; ++k) {
    // Runs of ones and of zeros make the carries that long division must correct.
    const auto part = static_cast<std::int64_t>(random.uniform() < 0.3 ? 0xffffffffU : random.bits() >> 32U);
    value = (value << 32) + (random.uniform() < 0.2 ? 0 : part);
  }
  return random.uniform() < 0.5 ? -value : value;
}

TEST(integers_divide_and_print_exactly) {
  CHECK(((Integer(1) << 128) - 1).text() == "340282366920938463463374607431768211455");
  Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const Integer a = random_integer(trial % 11, random);
    const Integer b = random_integer(trial % 7, random);
    const auto [quotient, remainder] = divide(a, b);
    CHECK(quotient * b + remainder == a && remainder * remainder < b * b);
    CHECK(Integer::parse(a.text()) == a);
    CHECK(gcd(a * b, (a + 1) * b) == b * b.sign());
  }
}

TEST(rationals_round_to_their_neighbours) {
  CHECK((Rational(1, 10) + Rational(2, 10)).text() == "3/10" && Rational(1, 10).nearest() == 0.1);
  CHECK(Rational::of(5e-324).enclosure().lower == 5e-324 &&
        Rational(2).power(1024).enclosure().upper == kInfinity);
  Random random(2);
  for (int trial = 0; trial < 300; ++trial) {
    const Rational a(random_integer(trial % 5, random), random_integer(trial % 6, random));
    const Rational b(random_integer(trial % 3, random), random_integer(trial % 4, random));
    CHECK((a + b) * (a - b) == a * a - b * b && a / b * b == a);
    const Interval ends = a.enclosure();
    CHECK(Rational::of(ends.lower) <= a && a <= Rational::of(ends.upper) && ends.upper <= up(ends.lower));
  }
}

}  // namespace
}  // namespace infimum
