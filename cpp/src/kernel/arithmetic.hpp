// The scalar formulas of anchored models, shared by the CPU and the device code. Points are in turns.
#pragma once

#include "device/portable.hpp"

namespace infimum::kernel {

// Not the interval functions of the enclosing namespace.
using ::cos;
using ::exp;
using ::sin;
using ::sqrt;

// How an axis of a block is continued past [0, 1/2]: not at all on the torus, evenly or oddly on the box.
INFIMUM_SHARED int mirror_sign(bool periodic, bool odd) { return periodic ? 0 : (odd ? -1 : 1); }

INFIMUM_SHARED double angle(double turns) { return 6.283185307179586 * turns; }

// One axis of K(t, z): q(t - z) on the torus and (q(t - z) + mirror q(t + z)) / 2 on the box, where
// q(t) = exp(s (cos 2 pi t - 1)). `slope` receives the derivative in z.
INFIMUM_SHARED double kernel_factor(double scale, int mirror, double t, double z, double* slope) {
  const double direct = exp(scale * (cos(angle(t - z)) - 1));
  *slope = angle(scale) * sin(angle(t - z)) * direct;
  if (mirror == 0) return direct;
  const double image = mirror * exp(scale * (cos(angle(t + z)) - 1));
  *slope = 0.5 * (*slope - angle(scale) * sin(angle(t + z)) * image);
  return 0.5 * (direct + image);
}

// One point's share of the loss, as a function of its residual u = g + offset - target.
struct PointLoss {
  double offset;
  double sharpness;  // 0: u^2. Otherwise exp(sharpness (|u| - shift)), capped at exp(60).
  double shift;
};

// `slope` receives the derivative in u.
INFIMUM_SHARED double point_loss(PointLoss loss, double residual, double* slope) {
  if (loss.sharpness == 0) {
    *slope = 2 * residual;
    return residual * residual;
  }
  const double exponent = loss.sharpness * (fabs(residual) - loss.shift);
  const double value = exp(exponent < 60 ? exponent : 60);
  *slope = (residual < 0 ? -value : value) * loss.sharpness;
  return value;
}

// Momentum, with Adam's normalisation unless `seen` is 0.
struct StepRule {
  static constexpr double kForget = 0.005;
  double rate;
  double momentum;
  double seen;  // the total weight of the gradients in the running mean square
};

// Updates the running moments of one variable, and gives the step to add to it.
INFIMUM_SHARED double optimiser_step(StepRule rule, double gradient, double* mean, double* square) {
  *mean += (1 - rule.momentum) * (gradient - *mean);
  *square += StepRule::kForget * (gradient * gradient - *square);
  return -rule.rate * *mean / (rule.seen == 0 ? 1 : sqrt(*square / rule.seen) + 1e-12);
}

// The same point within [0, 1) on the torus, or within [0, 1/2] on the box.
INFIMUM_SHARED double fold_turns(bool periodic, double turns) {
  return periodic ? turns - floor(turns) : fabs(remainder(turns, 1.0));
}

// A step that is not finite is not taken.
INFIMUM_SHARED double moved_anchor(bool periodic, double anchor, double step) {
  return fabs(step) < 1e300 ? fold_turns(periodic, anchor + step) : anchor;
}

// A share of the mean of a square matrix's diagonal.
INFIMUM_SHARED double ridge_of(const double* matrix, int size, double share) {
  double trace = 1e-9;
  for (int j = 0; j < size; ++j, matrix += size + 1) trace += *matrix;
  return share * trace / size;
}

// The gradient of penalty sqrt(square), with square = sum |C K C'|^2, is this times C K C' C K.
INFIMUM_SHARED double penalty_factor(double penalty, double square) {
  return 2 * penalty / sqrt(square + 1e-300);
}

// sum_k y^k n! / (k! (n + k)!), which is I_n(x) n! / (x/2)^n at y = x^2 / 4.
INFIMUM_SHARED double bessel_series(double y, int n) {
  double term = 1;
  double sum = 1;
  double ratio = 1;
  for (int k = 1; ratio > 0.5 || term > 1e-18 * sum; ++k) {
    ratio = y / (static_cast<double>(k) * (k + n));
    term *= ratio;
    sum += term;
  }
  return sum;
}

// out[n] = exp(-size) I_n(size * cosine) for n <= cutoff. The recurrence runs downwards and only adds.
INFIMUM_SHARED void bessel_row(double size, double cosine, int cutoff, double* out) {
  const double half = 0.5 * size * cosine;
  const double y = half * half;
  double above = bessel_series(y, cutoff + 1);
  out[cutoff] = bessel_series(y, cutoff);
  for (int n = cutoff; n > 0; --n) {
    out[n - 1] = out[n] + y / (static_cast<double>(n) * (n + 1)) * above;
    above = out[n];
  }
  double leading = exp(-size);
  for (int n = 0; n <= cutoff; ++n) {
    out[n] *= leading;
    leading *= half / (n + 1);
  }
}

// The coefficients 0..cutoff, along one axis, of K(., a) K(., b):
//   torus  exp(-2s) I_n(2s cos pi (a - b)) exp(-i pi n (a + b)), whose conjugate belongs to -n;
//   box    (n > 0 ? 1 : 1/2) exp(-2s) [I_n(2s cos pi (a - b)) cos pi n (a + b) + mirror (b -> -b)].
INFIMUM_SHARED void pair_spectrum(double scale, int mirror, double a, double b, int cutoff, double* real,
                                  double* imaginary) {
  const double sum = angle(0.5 * (a + b));
  const double difference = angle(0.5 * (a - b));
  bessel_row(2 * scale, cos(difference), cutoff, real);
  if (mirror != 0) bessel_row(2 * scale, cos(sum), cutoff, imaginary);
  for (int n = 0; n <= cutoff; ++n) {
    const double direct = real[n];
    real[n] = direct * cos(n * sum);
    if (mirror != 0) real[n] = (n > 0 ? 1 : 0.5) * (real[n] + mirror * imaginary[n] * cos(n * difference));
    imaginary[n] = mirror == 0 ? -direct * sin(n * sum) : 0;
  }
}

// The number of thresholds at or below the top 63 of the random bits. A table has at least five entries
// and ends with 2^63.
INFIMUM_SHARED int draw_magnitude(const unsigned long long* thresholds, unsigned long long bits) {
  const unsigned long long level = bits >> 1U;
  int n = 0;
  for (int k = 0; k < 4; ++k) n += static_cast<int>(level >= thresholds[k]);
  while (level >= thresholds[n]) ++n;
  return n;
}

// A frequency is packed one signed byte per axis, first axis highest, so that sorting groups prefixes.
INFIMUM_SHARED int key_words(int dimension) { return (dimension + 7) / 8; }

INFIMUM_SHARED unsigned key_shift(int axis) { return 56U - 8U * (static_cast<unsigned>(axis) % 8U); }

// The key's byte for this axis must still be zero.
INFIMUM_SHARED void pack_entry(unsigned long long* key, int axis, int entry) {
  key[axis / 8] |= static_cast<unsigned long long>(static_cast<unsigned char>(entry)) << key_shift(axis);
}

INFIMUM_SHARED int unpack_entry(const unsigned long long* key, int axis) {
  const int byte = static_cast<int>((key[axis / 8] >> key_shift(axis)) & 255U);
  return byte < 128 ? byte : byte - 256;
}

// Draws one frequency. Axis l has its table at thresholds + l * stride, and next() gives 64 random bits.
// On the torus w and -w have coefficients of one size, so the first non-zero entry is made positive.
template <class Bits>
INFIMUM_SHARED void draw_frequency(const unsigned long long* thresholds, int stride, int dimension,
                                   bool periodic, Bits& next, unsigned long long* key) {
  for (int word = 0; word < key_words(dimension); ++word) key[word] = 0;
  unsigned started = 0;
  for (int axis = 0; axis < dimension; ++axis, thresholds += stride) {
    const unsigned long long bits = next();
    const int n = draw_magnitude(thresholds, bits);
    const int negative = static_cast<int>(bits & started);
    pack_entry(key, axis, n * (1 - 2 * negative));
    started |= static_cast<unsigned>(periodic && n > 0);
  }
}

}  // namespace infimum::kernel
