// The coefficients of a sum of products of two kernel sections, at many frequencies.
#pragma once

#include "kernel/arithmetic.hpp"
#include "thread.cuh"

namespace infimum::kernels {

// An item is a term and an axis. Its row of the table holds the real parts, then the imaginary ones.
struct PairSpectra {
  static constexpr const char* kName = "pair_spectra";
  Index count;
  int cutoff;
  const double* scales;
  const signed char* mirrors;
  const double* first;
  const double* second;
  double* table;

  INFIMUM_SHARED void operator()(Index item) const {
    double* row = table + item * 2 * (cutoff + 1);
    kernel::pair_spectrum(scales[item], mirrors[item], first[item], second[item], cutoff, row,
                          row + cutoff + 1);
  }
};

// Adds the tabulated terms to the coefficient at one frequency.
struct Coefficients {
  static constexpr const char* kName = "coefficients";
  Index count;
  Index terms;
  Index dimension;
  Index length;  // cutoff + 1
  const short* frequencies;
  const double* weights;
  const double* table;
  double* sums;  // real and imaginary parts

  INFIMUM_SHARED void operator()(Index item) const {
    double sum_real = sums[2 * item];
    double sum_imaginary = sums[2 * item + 1];
    const double* row = table;
    for (Index term = 0; term < terms; ++term) {
      double real = weights[term];
      double imaginary = 0;
      for (Index axis = 0; axis < dimension; ++axis, row += 2 * length) {
        const int n = frequencies[item * dimension + axis];
        const double a = row[n < 0 ? -n : n];
        const double b = n < 0 ? -row[length - n] : row[length + n];
        const double next = real * a - imaginary * b;
        imaginary = real * b + imaginary * a;
        real = next;
      }
      sum_real += real;
      sum_imaginary += imaginary;
    }
    sums[2 * item] = sum_real;
    sums[2 * item + 1] = sum_imaginary;
  }
};

}  // namespace infimum::kernels
