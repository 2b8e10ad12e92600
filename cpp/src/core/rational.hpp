// Exact rational numbers, in lowest terms. Those whose two parts fit 62 bits need no allocation.
#pragma once

#include <concepts>
#include <memory>

#include "core/integer.hpp"
#include "infimum/types.hpp"

namespace infimum {

class Rational {
 public:
  Rational() = default;
  Rational(int value) : numerator_(value) {}  // NOLINT(google-explicit-constructor)
  Rational(std::floating_point auto value) = delete;
  // These throw InputError for a denominator of zero.
  Rational(std::int64_t numerator, std::int64_t denominator);
  Rational(const Integer& numerator, const Integer& denominator);
  // A finite binary64 number, exactly.
  static Rational of(double value);

  Integer numerator() const { return large_ ? large_->first : numerator_; }
  Integer denominator() const { return large_ ? large_->second : denominator_; }
  int sign() const { return large_ ? large_->first.sign() : int{numerator_ > 0} - int{numerator_ < 0}; }
  bool is_whole() const { return large_ ? large_->second.bits() == 1 : denominator_ == 1; }
  // The binary digits of the longer part.
  int bits() const;
  // The nearest binary64 numbers below and above. One is infinite if the number is out of range.
  Interval enclosure() const;
  // The nearer of those two.
  double nearest() const;
  // As "-3" or "22/7".
  std::string text() const;

  Rational operator-() const;
  // Throws InputError for zero, as division by it does.
  Rational inverse() const;
  Rational power(int exponent) const;
  friend Rational operator+(const Rational& a, const Rational& b);
  friend Rational operator*(const Rational& a, const Rational& b);
  friend Rational operator-(const Rational& a, const Rational& b) { return a + -b; }
  friend Rational operator/(const Rational& a, const Rational& b) { return a * b.inverse(); }
  Rational& operator+=(const Rational& other) { return *this = *this + other; }
  Rational& operator-=(const Rational& other) { return *this = *this - other; }
  Rational& operator*=(const Rational& other) { return *this = *this * other; }
  friend bool operator==(const Rational& a, const Rational& b);
  friend std::strong_ordering operator<=>(const Rational& a, const Rational& b);

 private:
  // The parts have no common factor, and the denominator is positive.
  static Rational reduced(Integer numerator, Integer denominator);

  std::int64_t numerator_ = 0;
  std::int64_t denominator_ = 1;
  std::shared_ptr<const std::pair<Integer, Integer>> large_;  // takes their place only if they cannot hold it
};

}  // namespace infimum
