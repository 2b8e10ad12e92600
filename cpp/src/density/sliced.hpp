// The sparse product, shared by the CPU and the device kernels.
#pragma once

#include "device/portable.hpp"

namespace infimum::density {

constexpr int kSlice = 8;

// A sparse matrix in slices of kSlice rows. The rows of a slice are interleaved and padded with zeros to
// one length, so neighbouring lanes or threads read neighbouring memory.
struct SlicedView {
  const long long* starts;  // slice s owns the entries from starts[s] to starts[s + 1]
  const int* columns;
  const double* values;
};

// Rows `first` to `first + Rows - 1` of the product with x. They lie in one slice.
template <int Rows>
INFIMUM_SHARED void multiply_rows(const SlicedView& matrix, int first, const double* x, double* result) {
  double sums[Rows] = {};
  const long long end = matrix.starts[first / kSlice + 1];
  for (long long entry = matrix.starts[first / kSlice] + first % kSlice; entry < end; entry += kSlice) {
    for (int i = 0; i < Rows; ++i) sums[i] += matrix.values[entry + i] * x[matrix.columns[entry + i]];
  }
  for (int i = 0; i < Rows; ++i) result[i] = sums[i];
}

// The factor that normalises a Lanczos vector of this length; 0 once the Krylov space is exhausted.
INFIMUM_SHARED double normaliser(double length) { return length > 1e-100 ? 1 / length : 0; }

}  // namespace infimum::density
