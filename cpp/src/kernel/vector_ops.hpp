// The inner loops of the kernel method, compiled once per instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/dispatch.hpp"

namespace infimum {

// Points per tile of an anchored model, and terms per chunk of its spectrum.
inline constexpr std::size_t kTile = 64;
inline constexpr std::size_t kChunk = 128;

// c = a b, with a(i, k) = a[i * row_step + k * depth_step], and b and c dense and row-major.
struct Product {
  std::size_t rows;
  std::size_t depth;
  std::size_t columns;
  const double* a;
  std::size_t row_step;
  std::size_t depth_step;
  const double* b;
  double* c;
};

// The box kernel is the torus kernel times prod_l (1 +- exp(-2 s_l sin 2 pi t_l sin 2 pi z_l)) / 2.
struct MirrorTile {
  std::size_t anchors;
  std::size_t dimension;
  const std::uint8_t* odd;      // per axis
  const double* anchor_circle;  // anchors x (s cos, then s sin, per axis)
  const double* sines;          // axes x kTile
  double* factors;              // anchors x axes x kTile
};

// sums[i] += sum_t weights[t] prod_l table(l, w_il, t), for the rows w_i of `frequencies`.
struct SpectrumChunk {
  std::size_t count;
  std::size_t dimension;
  std::size_t length;  // table rows per axis
  const std::int16_t* frequencies;
  const double* table;  // axes x length x (real, imaginary) x kChunk; conjugated for a negative entry
  double* prefixes;     // axes x (real, imaginary) x kChunk; the first entry holds the weights
  double* sums;         // count x (real, imaginary)
};

struct VectorOps {
  void (*multiply)(const Product& product);
  double (*dot)(std::size_t size, const double* x, const double* y);
  // y = a x + b y
  void (*combine)(std::size_t size, double a, const double* x, double b, double* y);
  // The same, and gives y . other. `other` may be y, and y is not read if b is 0.
  double (*combine_dot)(std::size_t size, double a, const double* x, double b, double* y,
                        const double* other);
  // sum += x^2
  void (*add_squares)(std::size_t size, const double* x, double* sum);
  // out = x y; `out` may be x.
  void (*times)(std::size_t size, const double* x, const double* y, double* out);
  // These two work on whole tiles, to about 1e-14. x = exp(x + shift), for results below exp(700).
  void (*exp)(std::size_t tiles, double shift, double* x);
  void (*cos_sin)(std::size_t tiles, const double* turns, double* cosines, double* sines);
  // Fills tile.factors, and multiplies the torus features (anchors x kTile) by them.
  void (*mirror)(const MirrorTile& tile, double* features);
  // sums(j, l) += sum_p pulls(j, p) sines(l, p) / factors(j, l, p)
  void (*mirror_sums)(const MirrorTile& tile, const double* pulls, double* sums);
  void (*real_spectrum)(const SpectrumChunk& chunk);
  void (*complex_spectrum)(const SpectrumChunk& chunk);
};

INFIMUM_KERNELS(VectorOps, vector_ops)

}  // namespace infimum
