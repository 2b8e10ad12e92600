// The function as a certificate sees it: coefficients in the Fourier or the Chebyshev basis.
#pragma once

#include <complex>
#include <optional>
#include <span>

#include "infimum/series.hpp"
#include "kernel/grid.hpp"

namespace infimum::kernel {

// f is within `radius` of constant + terms + bumps. A term is Re(z exp(2 pi i w.t)) on the torus and
// z prod_l cos(2 pi w_l t_l) on the box. No w is zero or repeated, and its first non-zero entry is positive.
struct Target {
  const Series* series = nullptr;
  Box box;  // [0, 1]^d on the torus
  bool periodic = false;
  double constant = 0;
  double radius = 0;
  std::vector<int> frequencies;
  std::vector<std::complex<double>> coefficients;
  const KernelMixture* bumps = nullptr;  // without its constant

  size_t dimension() const { return box.lower.size(); }
  std::span<const int> frequency(size_t term) const {
    return {&frequencies[term * dimension()], dimension()};
  }
  // An upper bound on the sum of the bumps' |weights|.
  double bump_mass() const;
  // An upper bound on the sum of the coefficients' sizes where some |w_l| exceeds limits[l].
  double tail(const std::vector<int>& limits) const;
  // About the sum of the coefficients' sizes with |w_l| = n, for n <= limit; the last entry takes the rest.
  Vector profile(size_t axis, int limit) const;

  Vector to_point(const Vector& turns) const;
  Vector to_turns(const Vector& x) const;
};

// Whether the series is periodic and the box holds a whole period along every axis.
bool covers_torus(const Series& series, const Box& box);

// The series must be periodic, and outlive the target.
Target torus_target(const Series& series);

// Nothing if an expansion to about this accuracy needs more than `max_size` coefficients.
std::optional<Target> box_target(const Series& series, const Box& box, double accuracy, size_t max_size);

// The part of f - constant that lies in the grid's bands.
struct Samples {
  Vector values;      // at the nodes
  double node_error;  // of each value
  double remainder;   // bounds the sum of the sizes of all other coefficients, with the target's radius
};

Samples sample(const Target& target, const Grid& grid);

}  // namespace infimum::kernel
