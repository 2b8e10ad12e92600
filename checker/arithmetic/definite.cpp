#include "arithmetic/definite.hpp"

namespace checker {
namespace {

// If |E_ij| <= sizes_ij off a diagonal of zeros, then E >= -diag(sum_j sizes_ij w_j / w_i) for any w > 0,
// since 2 |x_i x_j| <= x_i^2 w_j / w_i + x_j^2 w_i / w_j. This is row i of that diagonal.
double spill(const Symmetric<double>& sizes, const std::vector<double>& w, size_t i) {
  double sum = 0;
  for (size_t j = 0; j < w.size(); ++j) {
    if (j != i && sizes(i, j) != 0) sum = add_up(sum, mul_up(sizes(i, j), w[j]));
  }
  return div_up(sum, w[i]);
}

// For any matrix L, m = L L' + R is semidefinite if R is diagonally dominant. L is an untrusted Cholesky
// factor of m with a slightly smaller diagonal.
bool is_definite(const Symmetric<double>& m, size_t n) {
  const auto terms = static_cast<double>(n + 1);
  Symmetric<double> factor(n);
  Symmetric<double> residual(n);  // a lower bound on the diagonal, and sizes off it
  std::vector<double> scales(n);
  std::vector<size_t> starts(n);  // Zeros at the start of a row stay zeros in the factor and in the residual.
  for (size_t i = 0; i < n; ++i) {
    if (!(m(i, i) > 0)) return false;
    scales[i] = 1 / std::sqrt(m(i, i));
    while (m(i, starts[i]) == 0) ++starts[i];
    for (size_t j = starts[i]; j <= i; ++j) {
      const double* x = &factor(i, 0);
      const double* y = &factor(j, 0);
      double dot = 0;
      double size = 0;
      for (size_t k = std::max(starts[i], starts[j]); k < j; ++k) {
        dot += x[k] * y[k];
        size += std::abs(x[k] * y[k]);
      }
      const double rest = m(i, j) - dot - (i == j ? m(i, i) * (terms * terms * 0x1p-51) : 0);
      if (i == j && !(rest > 0)) return false;
      factor(i, j) = i == j ? std::sqrt(rest) : rest / y[j];
      dot += x[j] * y[j];
      size += std::abs(x[j] * y[j]);
      if (!(size < kLargest)) return false;
      // A sum of n products is off by less than 2 n 2^-53 times their computed sizes, and n underflows.
      const double error = add_up(mul_up(size, terms * 0x1p-52), 0x1p-1000);
      const Interval r = Interval(m(i, j)) - dot + Interval(-error, error);
      residual(i, j) = i == j ? r.lo : r.size();
    }
  }
  for (size_t i = 0; i < n; ++i) {
    if (!(residual(i, i) >= spill(residual, scales, i))) return false;
  }
  return true;
}

}  // namespace

bool is_semidefinite(const Symmetric<Interval>& a, std::span<const double> weights) {
  std::vector<size_t> rows;  // those that are not exactly 0
  std::vector<double> w;
  for (size_t i = 0; i < weights.size(); ++i) {
    size_t j = 0;
    while (j < weights.size() && a(i, j) == 0) ++j;
    if (j == weights.size()) continue;
    rows.push_back(i);
    w.push_back(weights[i]);
  }
  const size_t n = rows.size();
  Symmetric<double> middle(n);
  Symmetric<double> radii(n);
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = 0; j < i; ++j) {
      const Interval entry = a(rows[i], rows[j]);
      if (!entry.bounded()) return false;
      middle(i, j) = entry.middle();
      radii(i, j) = (entry - middle(i, j)).size();
    }
  }
  for (size_t i = 0; i < n; ++i) middle(i, i) = add_down(a(rows[i], rows[i]).lo, -spill(radii, w, i));
  return is_definite(middle, n);
}

}  // namespace checker
