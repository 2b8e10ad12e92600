#include "core/rational.hpp"

#include <bit>
#include <cstdlib>
#include <numeric>

#include "core/rounding.hpp"

namespace infimum {
namespace {

constexpr int kSmallBits = 62;
constexpr int kMantissaBits = 53;
constexpr int kLeastExponent = -1074;

constexpr std::int64_t two_to(int n) {
  return static_cast<std::int64_t>(std::uint64_t{1} << static_cast<unsigned>(n));
}

bool is_small(std::int64_t x) { return x > -two_to(kSmallBits) && x < two_to(kSmallBits); }
bool is_binary64(std::int64_t x) { return std::abs(x) <= two_to(kMantissaBits); }

struct Rounded {
  Interval ends;
  double nearest;
};

// For positive numbers. The quotient is taken in halves of the last place, with two bits to spare.
Rounded round_quotient(const Integer& numerator, const Integer& denominator) {
  int exponent = std::max(numerator.bits() - denominator.bits() - kMantissaBits - 2, kLeastExponent - 1);
  const auto [quotient, remainder] =
      divide(numerator << std::max(-exponent, 0), denominator << std::max(exponent, 0));
  std::int64_t halves = quotient.small();
  bool exact = remainder.sign() == 0;
  for (; halves >= two_to(kMantissaBits + 1); halves /= 2, ++exponent) exact &= halves % 2 == 0;
  const std::int64_t units = halves / 2;
  const double lower = std::ldexp(static_cast<double>(units), exponent + 1);
  if (std::isinf(lower)) return {{down(lower), lower}, lower};
  const double upper = exact && halves % 2 == 0 ? lower : up(lower);
  return {{lower, upper}, halves % 2 == 0 || (exact && units % 2 == 0) ? lower : upper};
}

}  // namespace

Rational::Rational(std::int64_t numerator, std::int64_t denominator) {
  if (denominator == 0 || !is_small(numerator) || !is_small(denominator)) {
    *this = Rational(Integer(numerator), Integer(denominator));
    return;
  }
  const std::int64_t common =
      denominator == 1 ? 1 : std::gcd(numerator, denominator) * (denominator < 0 ? -1 : 1);
  numerator_ = numerator / common;
  denominator_ = denominator / common;
}

Rational::Rational(const Integer& numerator, const Integer& denominator) {
  if (denominator.sign() == 0) throw InputError("division by zero");
  const Integer common = gcd(numerator, denominator) * denominator.sign();
  *this = reduced(numerator / common, denominator / common);
}

Rational Rational::reduced(Integer numerator, Integer denominator) {
  Rational result;
  if (std::max(numerator.bits(), denominator.bits()) <= kSmallBits) {
    result.numerator_ = numerator.small();
    result.denominator_ = denominator.small();
  } else {
    result.large_ =
        std::make_shared<std::pair<Integer, Integer>>(std::move(numerator), std::move(denominator));
  }
  return result;
}

Rational Rational::of(double value) {
  if (!std::isfinite(value)) throw InputError("a rational number must be finite");
  if (value == 0) return {};
  int exponent = 0;
  auto mantissa = static_cast<std::int64_t>(std::ldexp(std::frexp(value, &exponent), kMantissaBits));
  const int zeros = std::countr_zero(static_cast<std::uint64_t>(mantissa));
  mantissa /= two_to(zeros);
  exponent += zeros - kMantissaBits;
  if (exponent <= 0 && -exponent < kSmallBits) return {mantissa, two_to(-exponent)};
  return reduced(Integer(mantissa) << std::max(exponent, 0), Integer(1) << std::max(-exponent, 0));
}

int Rational::bits() const {
  if (large_) return std::max(large_->first.bits(), large_->second.bits());
  return static_cast<int>(
      std::bit_width(static_cast<std::uint64_t>(std::max(std::abs(numerator_), denominator_))));
}

Interval Rational::enclosure() const {
  if (!large_ && is_binary64(numerator_) && is_binary64(denominator_)) {
    const auto p = static_cast<double>(numerator_);
    const auto q = static_cast<double>(denominator_);
    return denominator_ == 1 ? Interval{p, p} : Interval{div_down(p, q), div_up(p, q)};
  }
  if (sign() > 0) return round_quotient(numerator(), denominator()).ends;
  const Interval ends = round_quotient(-numerator(), denominator()).ends;
  return {-ends.upper, -ends.lower};
}

double Rational::nearest() const {
  if (!large_ && is_binary64(numerator_) && is_binary64(denominator_)) {
    return static_cast<double>(numerator_) / static_cast<double>(denominator_);
  }
  return sign() * round_quotient(numerator() * sign(), denominator()).nearest;
}

std::string Rational::text() const {
  return is_whole() ? numerator().text() : numerator().text().append("/").append(denominator().text());
}

Rational Rational::operator-() const {
  if (large_) return reduced(-large_->first, large_->second);
  Rational result = *this;
  result.numerator_ = -numerator_;
  return result;
}

Rational Rational::inverse() const {
  if (sign() == 0) throw InputError("division by zero");
  if (large_) return reduced(large_->second * sign(), large_->first * sign());
  Rational result;
  result.numerator_ = denominator_ * sign();
  result.denominator_ = std::abs(numerator_);
  return result;
}

Rational Rational::power(int exponent) const {
  Rational result = 1;
  Rational factor = exponent < 0 ? inverse() : *this;
  for (int n = std::abs(exponent); n > 0; n /= 2) {
    if (n % 2 == 1) result *= factor;
    if (n > 1) factor *= factor;
  }
  return result;
}

Rational operator+(const Rational& a, const Rational& b) {
  if (a.sign() == 0) return b;
  if (b.sign() == 0) return a;
  if (!a.large_ && !b.large_) {
    const std::int64_t common =
        a.denominator_ == b.denominator_ ? a.denominator_ : std::gcd(a.denominator_, b.denominator_);
    std::int64_t first = 0;
    std::int64_t second = 0;
    std::int64_t denominator = 0;
    if (!__builtin_mul_overflow(a.numerator_, b.denominator_ / common, &first) &&
        !__builtin_mul_overflow(b.numerator_, a.denominator_ / common, &second) &&
        !__builtin_add_overflow(first, second, &first) &&
        !__builtin_mul_overflow(a.denominator_, b.denominator_ / common, &denominator)) {
      return {first, denominator};
    }
  }
  // Only a factor common to the denominators can cancel.
  const Integer common = gcd(a.denominator(), b.denominator());
  const Integer rest = a.denominator() / common;
  const Integer sum = a.numerator() * (b.denominator() / common) + b.numerator() * rest;
  const Integer cancelled = gcd(sum, common);
  return Rational::reduced(sum / cancelled, rest * (b.denominator() / cancelled));
}

Rational operator*(const Rational& a, const Rational& b) {
  if (a.sign() == 0 || b.sign() == 0) return {};
  std::int64_t numerator = 0;
  std::int64_t denominator = 0;
  if (!a.large_ && !b.large_ && !__builtin_mul_overflow(a.numerator_, b.numerator_, &numerator) &&
      !__builtin_mul_overflow(a.denominator_, b.denominator_, &denominator)) {
    return {numerator, denominator};
  }
  const Integer first = gcd(a.numerator(), b.denominator());
  const Integer second = gcd(b.numerator(), a.denominator());
  return Rational::reduced((a.numerator() / first) * (b.numerator() / second),
                           (a.denominator() / second) * (b.denominator() / first));
}

bool operator==(const Rational& a, const Rational& b) {
  if (a.large_ || b.large_) return a.large_ && b.large_ && *a.large_ == *b.large_;
  return a.numerator_ == b.numerator_ && a.denominator_ == b.denominator_;
}

std::strong_ordering operator<=>(const Rational& a, const Rational& b) {
  if (a.large_ || b.large_) return a.numerator() * b.denominator() <=> b.numerator() * a.denominator();
  __extension__ using Product = __int128;
  return Product{a.numerator_} * b.denominator_ <=> Product{b.numerator_} * a.denominator_;
}

}  // namespace infimum
