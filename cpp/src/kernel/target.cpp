#include "kernel/target.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <map>
#include <numbers>

#include "core/bessel.hpp"
#include "kernel/arithmetic.hpp"
#include "kernel/vector_ops.hpp"
#include "local/descent.hpp"
#include "series/expansion.hpp"
#include "series/product_sum.hpp"

namespace infimum::kernel {
namespace {

using Complex = std::complex<double>;
using Terms = std::map<std::vector<int>, Complex>;

constexpr int kMaxNodes = 512;

double modulus(Complex z) { return libm_up(std::hypot(z.real(), z.imag())); }

void add_term(Target& target, const std::vector<int>& frequency, Complex coefficient) {
  if (std::ranges::all_of(frequency, [](int n) { return n == 0; })) {
    target.constant = coefficient.real();
  } else if (coefficient != 0.0) {
    target.frequencies.insert(target.frequencies.end(), frequency.begin(), frequency.end());
    target.coefficients.push_back(coefficient);
  }
}

// Returns a bound on the rounding error.
double accumulate(Terms& terms, const std::vector<int>& frequency, Complex coefficient) {
  const auto [entry, fresh] = terms.try_emplace(frequency, coefficient);
  if (fresh) return 0;
  entry->second += coefficient;
  return gamma(2) * modulus(entry->second);
}

// Steps through a row-major tensor; false after its last entry.
bool advance(std::vector<int>& index, const std::vector<int>& shape) {
  for (size_t axis = index.size(); axis-- > 0;) {
    if (++index[axis] < shape[axis]) return true;
    index[axis] = 0;
  }
  return false;
}

// A factor's non-zero Chebyshev coefficients, a bound on its size, and a bound on their error.
struct SparseFactor {
  std::vector<int> degrees;
  Vector coefficients;
  double size = 0;
  double error = 0;
};

std::vector<SparseFactor> sparse_factors(const FactorSeries& series) {
  std::vector<SparseFactor> factors(series.errors.size());
  for (size_t j = 0; j < factors.size(); ++j) {
    SparseFactor& factor = factors[j];
    factor.error = series.errors[j];
    for (int k = 0; k < series.length; ++k) {
      const Twofold& entry = series.row(j)[k];
      factor.error = add_up(factor.error, entry.error());
      if (entry.high == 0 && (k + 1 < series.length || !factor.degrees.empty())) continue;
      factor.degrees.push_back(k);
      factor.coefficients.push_back(entry.high);
      factor.size = add_up(factor.size, std::abs(entry.high));
    }
    factor.size = add_up(factor.size, factor.error);
  }
  return factors;
}

// Expands a polynomial term by term, for one whose dense tensor would be too large.
bool expand_terms(const ProductSum& sum, size_t max_size, Target& target) {
  const int d = sum.dimension();
  std::vector<std::vector<SparseFactor>> factors;
  for (int axis = 0; axis < d; ++axis) {
    const Factors& all = sum.level(axis).factors;
    if (all.keys.back() > kMaxNodes) return false;
    factors.push_back(sparse_factors(all.polynomial_series(target.box.lower[axis], target.box.upper[axis])));
  }
  Terms terms;
  std::vector<size_t> path(d);
  std::vector<const SparseFactor*> chosen(d);
  std::vector<int> shape(d);
  std::vector<int> frequency(d);
  double work = 0;
  target.radius = sum.radius();
  for (size_t term = 0; term < sum.coefficients().size(); ++term) {
    path[d - 1] = term;
    double count = 1;
    double size = sum.sizes()[term];
    double error = sum.coefficients()[term].error();
    for (int axis = d - 1; axis >= 0; --axis) {
      const ProductSum::Level& level = sum.level(axis);
      while (axis + 1 < d && level.first_child[path[axis] + 1] <= path[axis + 1]) ++path[axis];
      chosen[axis] = &factors[axis][level.factor[path[axis]]];
      shape[axis] = static_cast<int>(chosen[axis]->degrees.size());
      count *= shape[axis];
      error = error * chosen[axis]->size + size * chosen[axis]->error + kUnderflow;
      size *= chosen[axis]->size;
    }
    work += count;
    if (work > static_cast<double>(max_size)) return false;
    target.radius = add_up(target.radius, inflate(error + gamma(d + 1) * size, 4.0 * d));
    std::vector<int> index(d);
    for (bool more = true; more; more = advance(index, shape)) {
      double product = sum.coefficients()[term].high;
      for (int axis = d - 1; axis >= 0; --axis) {
        frequency[axis] = chosen[axis]->degrees[index[axis]];
        product *= chosen[axis]->coefficients[index[axis]];
      }
      target.radius = add_up(target.radius, accumulate(terms, frequency, product));
    }
  }
  for (const auto& [key, coefficient] : terms) add_term(target, key, coefficient);
  return true;
}

// Adds the bumps' coefficients in the bands, and returns a bound on the sum of their errors. Along an axis
// a bump is q_0 + 2 sum_n q_n (cos 2 pi n z cos 2 pi n t + sin 2 pi n z sin 2 pi n t), of total size < 1.5.
double add_bumps(const Target& target, const Grid& grid, Vector& coefficients) {
  const KernelMixture& mixture = *target.bumps;
  const size_t d = target.dimension();
  std::vector<Vector> heights(d);
  double error = gamma(static_cast<double>(mixture.weights().size() + d) + 2);
  double size = target.bump_mass();
  for (size_t axis = 0; axis < d; ++axis) {
    const Waves band = grid.band(axis);
    const std::vector<Interval> bessel = scaled_bessel(mixture.scale(), band.degree + 1);
    for (size_t k = 0; k < band.size(); ++k) {
      const Interval q = bessel[band.frequency(k)];
      heights[axis].push_back(k == 0 ? q.upper : 2 * q.upper);
      error += 2 * (q.upper - q.lower + q.upper * gamma(10.0 * band.frequency(k) + 12));
    }
    size *= band.degree > 0 ? 1.5 : 1.001;
  }
  // A group of bumps is one matrix product, of their leading axes' factors with the other axes'.
  constexpr size_t kGroup = 64;
  Vector product(coefficients.size());
  for (size_t first = 0; first < mixture.weights().size(); first += kGroup) {
    const size_t count = std::min(kGroup, mixture.weights().size() - first);
    std::array<Vector, 2> halves;
    for (size_t bump = first; bump < first + count; ++bump) {
      std::array<std::vector<Vector>, 2> factors;
      factors[0].push_back({mixture.weights()[bump]});
      for (size_t axis = 0; axis < d; ++axis) {
        Vector factor = grid.band(axis).values(mixture.anchors()[bump * d + axis]);
        vector_ops().times(factor.size(), factor.data(), heights[axis].data(), factor.data());
        factors[axis < d / 2 ? 0 : 1].push_back(std::move(factor));
      }
      for (size_t half = 0; half < 2; ++half)
        std::ranges::copy(outer_product(factors[half]), std::back_inserter(halves[half]));
    }
    const size_t rows = halves[0].size() / count;
    vector_ops().multiply(
        {rows, count, product.size() / rows, halves[0].data(), 1, rows, halves[1].data(), product.data()});
    vector_ops().combine(product.size(), 1, product.data(), 1, coefficients.data());
  }
  return 1.01 * error * size;
}

}  // namespace

double Target::bump_mass() const {
  double mass = 0;
  if (bumps == nullptr) return mass;
  for (const double weight : bumps->weights()) mass = add_up(mass, std::abs(weight));
  return mass;
}

double Target::tail(const std::vector<int>& limits) const {
  double total = 0;
  for (size_t term = 0; term < coefficients.size(); ++term) {
    const bool inside =
        std::ranges::equal(frequency(term), limits, [](int n, int m) { return std::abs(n) <= m; });
    if (!inside) total += modulus(coefficients[term]);
  }
  double outside = 0;
  for (size_t axis = 0; bumps != nullptr && axis < dimension(); ++axis) {
    outside = add_up(outside, scaled_bessel_tail(bumps->scale(), limits[axis]));
  }
  return add_up(inflate(total, static_cast<double>(coefficients.size())),
                mul_up(bump_mass(), std::min(outside, 1.0)));
}

Vector Target::profile(size_t axis, int limit) const {
  Vector masses(limit + 1);
  for (size_t term = 0; term < coefficients.size(); ++term) {
    masses[std::min(std::abs(frequency(term)[axis]), limit)] += std::abs(coefficients[term]);
  }
  if (bumps != nullptr) {
    const double mass = bump_mass();
    const int count = std::min(limit + 1, 32 + static_cast<int>(12 * std::sqrt(bumps->scale())));
    const std::vector<Interval> bessel = scaled_bessel(bumps->scale(), count);
    for (int n = 0; n < count; ++n) masses[n] += mass * (n > 0 ? 2 : 1) * bessel[n].upper;
  }
  return masses;
}

Vector Target::to_point(const Vector& turns) const {
  Vector x = turns;
  for (size_t l = 0; !periodic && l < x.size(); ++l) {
    const double share = 0.5 + 0.5 * std::cos(angle(turns[l]));
    x[l] = std::clamp((1 - share) * box.lower[l] + share * box.upper[l], box.lower[l], box.upper[l]);
  }
  return x;
}

// By half-angles, which stay accurate next to the faces.
Vector Target::to_turns(const Vector& x) const {
  Vector turns(x.size());
  for (size_t l = 0; l < x.size(); ++l) {
    turns[l] = periodic ? x[l] - std::floor(x[l])
                        : std::atan2(std::sqrt(box.upper[l] - x[l]), std::sqrt(x[l] - box.lower[l])) /
                              std::numbers::pi;
  }
  return turns;
}

bool covers_torus(const Series& series, const Box& box) {
  for (int axis = 0; axis < box.dimension(); ++axis) {
    if (!wraps(series, box, axis)) return false;
  }
  return true;
}

Target torus_target(const Series& series) {
  const size_t d = series.dimension();
  Target target;
  target.series = &series;
  target.box = {Vector(d, 0), Vector(d, 1)};
  target.periodic = true;
  if (const auto* mixture = dynamic_cast<const KernelMixture*>(&series)) {
    target.bumps = mixture;
    target.constant = mixture->constant();
    return target;
  }
  const auto* fourier = dynamic_cast<const FourierPolynomial*>(&series);
  if (fourier == nullptr) throw InputError("a model on the torus needs a periodic function");
  target.radius = fourier->radius();
  Terms terms;
  std::vector<int> frequency(d);
  for (size_t term = 0; term < fourier->cosines().size(); ++term) {
    int sign = 0;
    for (size_t l = 0; l < d; ++l) {
      const int n = fourier->indices()[term * d + l];
      if (sign == 0 && n != 0) sign = n > 0 ? 1 : -1;
      frequency[l] = sign * n;
    }
    const Complex coefficient(fourier->cosines()[term], -sign * fourier->sines()[term]);
    target.radius = add_up(target.radius, accumulate(terms, frequency, coefficient));
  }
  for (const auto& [key, coefficient] : terms) add_term(target, key, coefficient);
  return target;
}

std::optional<Target> box_target(const Series& series, const Box& box, double accuracy, size_t max_size) {
  Target target;
  target.series = &series;
  target.box = box;
  // An expansion cannot be interrupted, and each bump of a mixture adds to every coefficient.
  if (const auto* mixture = dynamic_cast<const KernelMixture*>(&series)) {
    max_size = std::min(max_size, (size_t{1} << 28U) / (mixture->weights().size() + 1));
  }
  Expander expander(series);
  std::optional<Expansion> expansion = expander.expand(box, accuracy, max_size, kMaxNodes, false);
  const bool polynomial = series.products().polynomial();
  if (expansion && polynomial && expansion->radius > 2 * accuracy) {
    expansion = expander.expand(box, accuracy, max_size, kMaxNodes, true);
  }
  if (expansion) {
    target.radius = expansion->radius;
    std::vector<int> index(target.dimension());
    for (const double coefficient : expansion->coefficients) {
      add_term(target, index, coefficient);
      advance(index, expansion->shape);
    }
  } else if (!polynomial || !expand_terms(series.products(), max_size / 4, target)) {
    return std::nullopt;
  }
  if (!std::isfinite(target.radius)) throw InputError("the function's values overflow binary64 on this box");
  // Twice, which leaves a checker room for the error of its own expansion.
  target.radius *= 2;
  return target;
}

Samples sample(const Target& target, const Grid& grid) {
  std::vector<Complex> exponentials(grid.size());
  double mass = 0;
  for (size_t term = 0; term < target.coefficients.size(); ++term) {
    const size_t at = grid.position(target.frequency(term));
    if (at == grid.size()) continue;
    const Complex z = target.coefficients[term];
    exponentials[at] = target.periodic ? 0.5 * z : z;
    if (target.periodic) exponentials[grid.position(target.frequency(term), -1)] = 0.5 * std::conj(z);
    mass += std::abs(z.real()) + std::abs(z.imag());
  }
  Vector coefficients = grid.from_exponentials(std::move(exponentials));

  // On the torus each axis of that change of basis rounds once, and at most doubles the total size.
  std::vector<int> limits = grid.degrees();
  double turned = 0;
  for (int& limit : limits) {
    limit *= 2;
    if (target.periodic && limit > 0) ++turned;
  }
  double error = 1.01 * gamma(turned) * std::exp2(turned) * mass;
  if (target.bumps != nullptr) error += add_bumps(target, grid, coefficients);

  Samples samples{Vector(grid.size()), 0, add_up(add_up(target.tail(limits), target.radius), 1.01 * error)};
  Vector scratch;
  grid.synthesis().apply(coefficients.data(), samples.values.data(), scratch);
  for (const double coefficient : coefficients) samples.node_error += std::abs(coefficient);
  samples.node_error *= 1.01 * gamma(grid.synthesis().roundings());
  return samples;
}

}  // namespace infimum::kernel
