// Small dense symmetric matrices, row-major, for inner loops where Eigen's set-up would dominate.
#pragma once

namespace infimum {

// Overwrites the lower triangle of the n x n matrix with L, where L L' = matrix. False if a pivot is not
// positive.
bool cholesky(double* matrix, int n);

// Overwrites `vector` with the solution of L L' x = vector.
void cholesky_solve(const double* factor, int n, double* vector);

// True only if every symmetric matrix whose diagonal is within one rounding of this one's, and whose other
// entries are this one's, is positive semidefinite. Reads and destroys the lower triangle.
bool proves_semidefinite(double* matrix, int n);

}  // namespace infimum
