#include "kernel/vector_ops.hpp"

#include "core/simd.hpp"

namespace infimum::INFIMUM_ISA {
namespace {

using std::size_t;

constexpr size_t kWidth = kLanes;

// A block of c held in registers. Its last vector starts at column `last`, and may overlap the one before.
template <class Vector, int Rows, int Vectors>
[[gnu::always_inline]] inline void multiply_tile(const Product& p, size_t row, size_t column, size_t last) {
  constexpr size_t kStep = sizeof(Vector) / 8;
  Vector sums[Rows][Vectors] = {};
  const double* a = p.a + row * p.row_step;
  const double* b = p.b;
  for (size_t k = 0; k < p.depth; ++k, a += p.depth_step, b += p.columns) {
    Vector right[Vectors];
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v)
      right[v] = load<Vector>(b + (v + 1 < Vectors ? column + v * kStep : last));
#pragma GCC unroll 4
    for (int i = 0; i < Rows; ++i) {
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) sums[i][v] += a[i * p.row_step] * right[v];
    }
  }
  const size_t columns = p.columns;
  double* c = p.c + row * columns;
#pragma GCC unroll 4
  for (int i = 0; i < Rows; ++i, c += columns) {
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) store(c + (v + 1 < Vectors ? column + v * kStep : last), sums[i][v]);
  }
}

template <class Vector, int Vectors>
[[gnu::always_inline]] inline void multiply_panel(const Product& p, size_t column, size_t last) {
  size_t row = 0;
  // A single row cannot fill the pipeline, so five rows go as three and two.
  for (; row + 4 <= p.rows && row + 5 != p.rows; row += 4)
    multiply_tile<Vector, 4, Vectors>(p, row, column, last);
  if (row + 3 <= p.rows) {
    multiply_tile<Vector, 3, Vectors>(p, row, column, last);
    row += 3;
  }
  if (row + 2 == p.rows) multiply_tile<Vector, 2, Vectors>(p, row, column, last);
  if (row + 1 == p.rows) multiply_tile<Vector, 1, Vectors>(p, row, column, last);
}

template <class Vector>
void multiply_with(const Product p) {
  constexpr size_t kStep = sizeof(Vector) / 8;
  const size_t end = p.columns - kStep;
  for (size_t column = 0, left = (p.columns + kStep - 1) / kStep; left > 0;) {
    const size_t vectors = left == 4 ? 2 : (left < 3 ? left : 3);
    const size_t last = left == vectors ? end : column + (vectors - 1) * kStep;
    if (vectors == 3) multiply_panel<Vector, 3>(p, column, last);
    if (vectors == 2) multiply_panel<Vector, 2>(p, column, last);
    if (vectors == 1) multiply_panel<Vector, 1>(p, column, last);
    column += vectors * kStep;
    left -= vectors;
  }
}

void multiply(const Product& p) {
  if (p.columns >= kWidth) {
    multiply_with<Doubles>(p);
  } else if (p.columns >= 4) {
    multiply_with<Quad>(p);
  } else if (p.columns >= 2) {
    multiply_with<Pair>(p);
  } else if (p.columns == 1) {
    multiply_panel<double, 1>(p, 0, 0);
  }
}

double dot(size_t size, const double* x, const double* y) {
  Doubles sums[4] = {};
  size_t i = 0;
  for (; i + 4 * kWidth <= size; i += 4 * kWidth) {
    for (size_t v = 0; v < 4; ++v)
      sums[v] += load<Doubles>(x + i + v * kWidth) * load<Doubles>(y + i + v * kWidth);
  }
  double sum = sum_lanes(sums[0] + sums[1] + sums[2] + sums[3]);
  for (; i < size; ++i) sum += x[i] * y[i];
  return sum;
}

void combine(size_t size, double a, const double* x, double b, double* y) {
  for (size_t i = 0; i < size; ++i) y[i] = a * x[i] + b * y[i];
}

double combine_dot(size_t size, double a, const double* x, double b, double* y, const double* other) {
  const auto step = [&]<class Vector>(size_t i, Vector& sum) {
    store(y + i, a * load<Vector>(x + i) + (b == 0 ? Vector{} : b * load<Vector>(y + i)));
    sum += load<Vector>(y + i) * load<Vector>(other + i);
  };
  Doubles sums[4] = {};
  size_t i = 0;
  for (; i + 4 * kWidth <= size; i += 4 * kWidth) {
#pragma GCC unroll 4
    for (size_t v = 0; v < 4; ++v) step(i + v * kWidth, sums[v]);
  }
  double sum = sum_lanes(sums[0] + sums[1] + sums[2] + sums[3]);
  for (; i < size; ++i) step(i, sum);
  return sum;
}

void add_squares(size_t size, const double* x, double* sum) {
  for (size_t i = 0; i < size; ++i) sum[i] += x[i] * x[i];
}

void times(size_t size, const double* x, const double* y, double* out) {
  size_t i = 0;
  for (; i + kWidth <= size; i += kWidth) store(out + i, load<Doubles>(x + i) * load<Doubles>(y + i));
  for (; i < size; ++i) out[i] = x[i] * y[i];
}

// Adding this rounds a number to an integer, which then sits in the low bits.
constexpr double kRounder = 0x1.8p52;

// Several vectors go through each step together, or the processor would wait on one chain of results.
constexpr size_t kChains = 4;

// exp(x) = 2^k exp(r) with |r| <= ln(2) / 2, by Taylor's polynomial of degree 11.
[[gnu::always_inline]] inline void exponentials(Doubles (&x)[kChains]) {
  using Bits = std::uint64_t __attribute__((vector_size(kVectorBytes)));
  Bits powers[kChains];
  Doubles sums[kChains];
  double coefficient = 1.0 / 39916800;
#pragma GCC unroll 4
  for (size_t v = 0; v < kChains; ++v) {
    const Doubles clamped = x[v] > -700 ? x[v] : broadcast(-700.0);
    const Doubles shifted = clamped * 1.4426950408889634 + kRounder;
    const Doubles k = shifted - kRounder;
    x[v] = clamped - k * 0x1.62e42fee00000p-1 - k * 0x1.a39ef35793c76p-33;
    powers[v] = __builtin_bit_cast(Bits, shifted) << 52U;
    sums[v] = broadcast(coefficient);
  }
#pragma GCC unroll 11
  for (int n = 11; n > 0; --n) {
    coefficient *= n;
#pragma GCC unroll 4
    for (size_t v = 0; v < kChains; ++v) sums[v] = sums[v] * x[v] + coefficient;
  }
#pragma GCC unroll 4
  for (size_t v = 0; v < kChains; ++v)
    x[v] = __builtin_bit_cast(Doubles, __builtin_bit_cast(Bits, sums[v]) + powers[v]);
}

void exp(size_t tiles, double shift, double* x) {
  for (const double* end = x + tiles * kTile; x < end; x += kChains * kWidth) {
    Doubles values[kChains];
    for (size_t v = 0; v < kChains; ++v) values[v] = load<Doubles>(x + v * kWidth) + shift;
    exponentials(values);
    for (size_t v = 0; v < kChains; ++v) store(x + v * kWidth, values[v]);
  }
}

// Taylor's polynomials at a quarter of the angle, which is then doubled twice.
void cos_sin(size_t tiles, const double* turns, double* cosines, double* sines) {
  for (size_t i = 0; i < tiles * kTile; i += kWidth) {
    const auto t = load<Doubles>(turns + i);
    const Doubles r = (t - ((t + kRounder) - kRounder)) * 1.5707963267948966;
    const Doubles square = r * r;
    Doubles c = broadcast(1.0);
    Doubles s = broadcast(1.0);
#pragma GCC unroll 8
    for (int n = 16; n > 0; n -= 2) {
      c = 1 - square * (1.0 / (n * (n - 1))) * c;
      s = 1 - square * (1.0 / (n * (n + 1))) * s;
    }
    s *= r;
    const Doubles half_sine = 2 * s * c;
    const Doubles half_cosine = (c - s) * (c + s);
    store(cosines + i, (half_cosine - half_sine) * (half_cosine + half_sine));
    store(sines + i, 2 * half_sine * half_cosine);
  }
}

void mirror(const MirrorTile& tile, double* features) {
  const size_t d = tile.dimension;
  double* factors = tile.factors;
  for (size_t j = 0; j < tile.anchors; ++j, features += kTile) {
    for (size_t l = 0; l < d; ++l, factors += kTile) {
      const double rate = -2 * tile.anchor_circle[(2 * j + 1) * d + l];
      const double half = tile.odd[l] != 0 ? -0.5 : 0.5;
      const double* sines = tile.sines + l * kTile;
      for (size_t p = 0; p < kTile;) {
        Doubles images[kChains];
        for (size_t v = 0; v < kChains; ++v) images[v] = rate * load<Doubles>(sines + p + v * kWidth);
        exponentials(images);
        for (size_t v = 0; v < kChains; ++v, p += kWidth) {
          // Never zero, so that mirror_sums can divide it out again.
          const Doubles factor = abs(0.5 + half * images[v]) + 1e-30;
          store(factors + p, factor);
          store(features + p, load<Doubles>(features + p) * factor);
        }
      }
    }
  }
}

void mirror_sums(const MirrorTile& tile, const double* pulls, double* sums) {
  const double* factors = tile.factors;
  for (size_t j = 0; j < tile.anchors; ++j, pulls += kTile) {
    for (size_t l = 0; l < tile.dimension; ++l, factors += kTile) {
      const double* sines = tile.sines + l * kTile;
      Doubles sum{};
      for (size_t p = 0; p < kTile; p += kWidth) {
        sum += load<Doubles>(pulls + p) * load<Doubles>(sines + p) / load<Doubles>(factors + p);
      }
      *sums++ += sum_lanes(sum);
    }
  }
}

// The products over the leading axes are kept from one frequency to the next.
template <bool Complex>
void spectrum(const SpectrumChunk& chunk) {
  const size_t d = chunk.dimension;
  for (size_t i = 0; i < chunk.count; ++i) {
    const std::int16_t* w = chunk.frequencies + i * d;
    size_t l = 0;
    while (i > 0 && l + 1 < d && w[l] == (w - d)[l]) ++l;
    Doubles real_sum{};
    Doubles imaginary_sum{};
    for (; l < d; ++l) {
      const double* row = chunk.table + (l * chunk.length + (w[l] < 0 ? -w[l] : w[l])) * 2 * kChunk;
      const double sign = w[l] < 0 ? -1 : 1;
      double* prefix = chunk.prefixes + l * 2 * kChunk;
      for (size_t t = 0; t < kChunk; t += kWidth) {
        const auto a = load<Doubles>(prefix + t);
        const auto c = load<Doubles>(row + t);
        Doubles real = a * c;
        Doubles imaginary{};
        if constexpr (Complex) {
          const auto b = load<Doubles>(prefix + kChunk + t);
          const Doubles s = sign * load<Doubles>(row + kChunk + t);
          real -= b * s;
          imaginary = a * s + b * c;
        }
        if (l + 1 == d) {
          real_sum += real;
          imaginary_sum += imaginary;
        } else {
          store(prefix + 2 * kChunk + t, real);
          if constexpr (Complex) store(prefix + 3 * kChunk + t, imaginary);
        }
      }
    }
    chunk.sums[2 * i] += sum_lanes(real_sum);
    chunk.sums[2 * i + 1] += sum_lanes(imaginary_sum);
  }
}

}  // namespace

const VectorOps vector_ops_table{multiply, dot,     combine, combine_dot, add_squares,     times,
                                 exp,      cos_sin, mirror,  mirror_sums, spectrum<false>, spectrum<true>};

}  // namespace infimum::INFIMUM_ISA
