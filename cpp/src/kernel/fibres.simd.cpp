#include "kernel/fibres.hpp"

#include "core/simd.hpp"

namespace infimum::INFIMUM_ISA {
namespace {

using std::size_t;
constexpr size_t kWidth = sizeof(Quad) / sizeof(double);

// The sums of the squares in a and in b.
inline Pair sum_squares(Quad a, Quad b) {
  a *= a;
  b *= b;
#ifdef __AVX2__
  const Quad mixed = Quad{a[0], b[0], a[2], b[2]} + Quad{a[1], b[1], a[3], b[3]};
  return Pair{mixed[0], mixed[1]} + Pair{mixed[2], mixed[3]};
#else
  return Quad{a[0], b[0]} + Quad{a[1], b[1]};
#endif
}

// On the torus t and -t mirror each other, and on the box x and -x. One node is its own image.
template <bool Periodic, size_t Features>
struct Axis {
  using Fibre = Quad[Features];

  static constexpr bool even(size_t k) { return Periodic ? k == 0 || k % 2 == 1 : k % 2 == 0; }
  static size_t centre(size_t nodes) { return Periodic ? 0 : nodes / 2; }
  static constexpr size_t kFirst = Periodic ? 1 : 0;

  // Calls at_centre(node, value) once, and at_pair(node, image, value, value at the image) for the others.
  template <class AtCentre, class AtPair>
  [[gnu::always_inline]] static void evaluate(Fibres f, const double* weights, const AtCentre& at_centre,
                                              const AtPair& at_pair) {
    Fibre w;
#pragma GCC unroll 16
    for (size_t k = 0; k < Features; ++k) w[k] = load<Quad>(weights + k * f.inner);
    const double* row = f.matrix + centre(f.nodes) * Features;
    Quad middle = row[0] * w[0];
#pragma GCC unroll 16
    for (size_t k = 1; k < Features; ++k) {
      if (even(k)) middle += row[k] * w[k];
    }
    at_centre(centre(f.nodes), middle);
    row = f.matrix + kFirst * Features;
    for (size_t j = 0; j < f.nodes / 2; ++j, row += Features) {
      Quad parts[2] = {-Quad{}, row[0] * w[0]};
#pragma GCC unroll 16
      for (size_t k = 1; k < Features; ++k) parts[even(k)] += row[k] * w[k];
      at_pair(kFirst + j, f.nodes - 1 - j, parts[1] + parts[0], parts[1] - parts[0]);
    }
  }

  // The transpose of that, for values `step` apart.
  [[gnu::always_inline]] static void gather(Fibres f, const double* values, size_t step, double* weights) {
    Fibre w;
    const double* row = f.matrix + centre(f.nodes) * Features;
    const Quad middle = load<Quad>(values + centre(f.nodes) * step);
#pragma GCC unroll 16
    for (size_t k = 0; k < Features; ++k) w[k] = even(k) ? row[k] * middle : Quad{};
    row = f.matrix + kFirst * Features;
    for (size_t j = 0; j < f.nodes / 2; ++j, row += Features) {
      const Quad value = load<Quad>(values + (kFirst + j) * step);
      const Quad image = load<Quad>(values + (f.nodes - 1 - j) * step);
#pragma GCC unroll 16
      for (size_t k = 0; k < Features; ++k) w[k] += row[k] * (even(k) ? value + image : value - image);
    }
#pragma GCC unroll 16
    for (size_t k = 0; k < Features; ++k) store(weights + k * f.inner, w[k]);
  }

  static void expand(Fibres f, const double* weights, double* values) {
    for (size_t o = 0; o < f.count; ++o, weights += Features * f.inner, values += f.nodes * f.inner) {
      for (size_t at = 0; at < f.inner; at += kWidth) {
        const auto put = [&](size_t node, Quad value) { store(values + node * f.inner + at, value); };
        evaluate(f, weights + at, put, [&](size_t node, size_t image, Quad value, Quad other) {
          put(node, value);
          put(image, other);
        });
      }
    }
  }

  static void contract(Fibres f, const double* values, double* weights) {
    for (size_t o = 0; o < f.count; ++o, weights += Features * f.inner, values += f.nodes * f.inner) {
      for (size_t at = 0; at < f.inner; at += kWidth) gather(f, values + at, f.inner, weights + at);
    }
  }

  static void add_squares(Fibres f, const double* weights, double* sums) {
    f.inner = kBundle;
    for (size_t o = 0; o < f.count; ++o, weights += Features * kBundle, sums += f.nodes) {
      for (size_t at = 0; at < kBundle; at += kWidth) {
        evaluate(
            f, weights + at, [&](size_t node, Quad value) { sums[node] += sum_lanes(value * value); },
            [&](size_t node, size_t image, Quad value, Quad other) {
              const Pair both = sum_squares(value, other);
              sums[node] += both[0];
              sums[image] += both[1];
            });
      }
    }
  }

  static void pull_back(Fibres f, double* weights, const double* pulls) {
    f.inner = kBundle;
    alignas(Quad) double values[(2 * Features + 1) * kWidth];
    for (size_t o = 0; o < f.count; ++o, weights += Features * kBundle, pulls += f.nodes) {
      for (size_t at = 0; at < kBundle; at += kWidth) {
        const auto put = [&](size_t node, Quad value) { store(values + node * kWidth, pulls[node] * value); };
        evaluate(f, weights + at, put, [&](size_t node, size_t image, Quad value, Quad other) {
          put(node, value);
          put(image, other);
        });
        gather(f, values, kWidth, weights + at);
      }
    }
  }

  static constexpr FibreOps kOps{&expand, &contract, &add_squares, &pull_back};
};

template <bool Periodic, size_t Features>
const FibreOps* find_up_to(size_t features) {
  if (features == Features) return &Axis<Periodic, Features>::kOps;
  if constexpr (Features > (Periodic ? 3 : 1))
    return find_up_to<Periodic, Features - (Periodic ? 2 : 1)>(features);
  return nullptr;
}

const FibreOps* find(bool periodic, size_t features) {
  return periodic ? find_up_to<true, 15>(features) : find_up_to<false, 8>(features);
}

// The loops for a full bundle are apart so that they are vectorised.
void pack(const double* __restrict rows, size_t count, size_t size, double* __restrict bundles) {
  for (size_t i = 0; count == kBundle && i < size; ++i) {
    for (size_t j = 0; j < kBundle; ++j) bundles[i * kBundle + j] = rows[j * size + i];
  }
  for (size_t i = 0; count < kBundle && i < size; ++i) {
    for (size_t j = 0; j < kBundle; ++j) bundles[i * kBundle + j] = j < count ? rows[j * size + i] : 0;
  }
}

void unpack(const double* __restrict bundles, size_t count, size_t size, double* __restrict rows) {
  for (size_t i = 0; count == kBundle && i < size; ++i) {
    for (size_t j = 0; j < kBundle; ++j) rows[j * size + i] = bundles[i * kBundle + j];
  }
  for (size_t i = 0; count < kBundle && i < size; ++i) {
    for (size_t j = 0; j < count; ++j) rows[j * size + i] = bundles[i * kBundle + j];
  }
}

}  // namespace

const FibreKernels fibre_kernels_table{&find, &pack, &unpack};

}  // namespace infimum::INFIMUM_ISA
