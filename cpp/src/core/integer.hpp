// Integers of any size.
#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace infimum {

class Integer {
 public:
  Integer() = default;
  Integer(std::int64_t value);  // NOLINT(google-explicit-constructor)
  // Decimal digits, after an optional minus sign. Throws InputError for anything else.
  static Integer parse(std::string_view text);

  int sign() const { return limbs_.empty() ? 0 : (negative_ ? -1 : 1); }
  // The number of binary digits of the absolute value.
  int bits() const;
  // The value, which must have at most 63 bits.
  std::int64_t small() const;
  std::string text() const;

  Integer operator-() const;
  Integer operator<<(int shift) const;
  friend Integer operator+(const Integer& a, const Integer& b);
  friend Integer operator-(const Integer& a, const Integer& b) { return a + -b; }
  friend Integer operator*(const Integer& a, const Integer& b);
  // The quotient, rounded towards zero, and the remainder. `b` is not zero.
  friend std::pair<Integer, Integer> divide(const Integer& a, const Integer& b);
  friend Integer operator/(const Integer& a, const Integer& b) { return divide(a, b).first; }
  friend Integer gcd(Integer a, Integer b);
  friend bool operator==(const Integer& a, const Integer& b) = default;
  friend std::strong_ordering operator<=>(const Integer& a, const Integer& b);

 private:
  using Limbs = std::vector<std::uint64_t>;
  Integer(Limbs limbs, bool negative);

  Limbs limbs_;  // the absolute value, least significant first, without leading zeros
  bool negative_ = false;
};

}  // namespace infimum
