#include "density/quotient.hpp"

#include <algorithm>
#include <numeric>

#include "core/rounding.hpp"

namespace infimum::density {
namespace {

// The roundings on a path through pairwise_dot(): a product, 32 additions in a leaf, and one for each
// halving.
constexpr double kDotRoundings = 64;

double pairwise_dot(const double* a, const double* b, int size) {
  if (size <= 32) return std::inner_product(a, a + size, b, 0.0);
  return pairwise_dot(a, b, size / 2) + pairwise_dot(a + size / 2, b + size / 2, size - size / 2);
}

}  // namespace

// The exact matrix is sum_a c_a M_a, and the entrywise absolute value of each M_a has norm at most 1. So
// relative errors of gamma(n) in all contributions to v' A v change it by at most gamma(n) |v|^2 sum |c_a|.
// The quotient is at most sum |c_a| in size, so the denominator's error and the division count likewise.
Quotient rayleigh_quotient(const Terms& terms, const SlicedMatrix& matrix,
                           const std::vector<double>& vector) {
  const int order = static_cast<int>(vector.size());
  std::vector<double> padded(matrix.padded_order()), product(matrix.padded_order());
  std::ranges::copy(vector, padded.begin());
  matrix.multiply(order, padded.data(), product.data());
  const double mass = pairwise_dot(padded.data(), padded.data(), order);
  if (!(mass >= 0.25 && mass <= 4)) return {kInfinity, kInfinity};
  const double scaled = pairwise_dot(padded.data(), product.data(), order) / mass;
  const double error = gamma(matrix.roundings + 2 * kDotRoundings + 2) * terms.magnitude + kUnderflow;
  const double mean = up(std::ldexp(add_up(scaled, error), terms.exponent));
  return {scaled, add_up(terms.constant, add_up(mean, terms.radius))};
}

}  // namespace infimum::density
