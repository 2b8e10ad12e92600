#include "core/linalg.hpp"

#include <cstddef>

#include "core/rounding.hpp"

namespace infimum {

bool cholesky(double* matrix, int n) {
  const std::ptrdiff_t size = n;
  for (int i = 0; i < n; ++i) {
    double* row = matrix + i * size;
    int first = 0;  // a row's leading zeros stay, which makes banded matrices cheap
    while (first < i && row[first] == 0) ++first;
    for (int j = first; j <= i; ++j) {
      const double* other = matrix + j * size;
      double rest = row[j];
      for (int k = first; k < j; ++k) rest -= row[k] * other[k];
      if (j == i && !(rest > 0 && rest < kInfinity)) return false;
      row[j] = j == i ? std::sqrt(rest) : rest / other[j];
    }
  }
  return true;
}

void cholesky_solve(const double* factor, int n, double* vector) {
  for (int i = 0; i < n; ++i) {
    for (int k = 0; k < i; ++k) vector[i] -= factor[i * n + k] * vector[k];
    vector[i] /= factor[i * n + i];
  }
  for (int i = n - 1; i >= 0; --i) {
    for (int k = i + 1; k < n; ++k) vector[i] -= factor[k * n + i] * vector[k];
    vector[i] /= factor[i * n + i];
  }
}

// A floating-point Cholesky factorisation that succeeds is exact for A + E with
// |E_ij| <= gamma(n + 2) sqrt(a_ii a_jj) (Demmel), and such an E is at most n gamma(n + 2) diag(A) in the
// semidefinite order. So success after shrinking the diagonal by that much is a proof. The absolute term
// covers underflow.
bool proves_semidefinite(double* matrix, int n) {
  const double shrink = 1 - gamma((n + 2.0) * n + 8);
  for (int i = 0; i < n; ++i) {
    double& pivot = matrix[i * n + i];
    pivot = pivot * shrink - kUnderflow;
  }
  return cholesky(matrix, n);
}

}  // namespace infimum
