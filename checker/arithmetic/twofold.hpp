// Numbers of about 106 binary digits.
#pragma once

namespace checker {

// high + low, with |low| <= 2^-53 |high|. An overflow gives NaN. But for underflow, a sum is off by less
// than 2^-104 (|a| + |b|), and a product by less than 2^-102 |a b|.
struct Twofold {
  double high = 0;
  double low = 0;
};

// Knuth's sum, which is exact.
inline Twofold exact_sum(double a, double b) {
  const double sum = a + b;
  const double part = sum - a;
  return {sum, (a - (sum - part)) + (b - part)};
}

// The upper 26 digits of a, by Veltkamp's splitting.
inline double head(double a) { return (0x1p27 + 1) * a - ((0x1p27 + 1) * a - a); }

inline Twofold operator+(Twofold a, Twofold b) {
  const Twofold sum = exact_sum(a.high, b.high);
  return exact_sum(sum.high, sum.low + (a.low + b.low));
}
inline Twofold operator-(Twofold a, Twofold b) { return a + Twofold{-b.high, -b.low}; }

// The product of the high parts is Dekker's, which is exact.
inline Twofold operator*(Twofold a, Twofold b) {
  const double product = a.high * b.high;
  const double x = head(a.high), y = head(b.high), s = a.high - x, t = b.high - y;
  const double rest = (((x * y - product) + x * t) + s * y) + s * t;
  return exact_sum(product, rest + (a.high * b.low + a.low * b.high));
}

}  // namespace checker
