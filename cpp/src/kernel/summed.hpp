// The summed certificate. For any g >= 0 and u = f - g, min f >= u_0 - sum over w != 0 of |u_w|.
#pragma once

#include "kernel/squares.hpp"
#include "kernel/target.hpp"

namespace infimum::kernel {

struct Summed {
  double lower = -kInfinity;
  double rounding = 0;  // how much of the bound was given up to rounding errors
};

// For spectral models of one shape. Their squares lie in the grid's bands, so g has no tail and no aliases.
class SummedCertificate {
 public:
  SummedCertificate(const Target& target, const KernelModel& shape, ThreadPool& pool);

  const Grid& grid() const { return grid_; }
  const Samples& samples() const { return samples_; }
  // Minus infinity if the monitor stops it, or after an overflow.
  Summed bound(const Vector& weights, Monitor& monitor);

 private:
  double constant_;
  Grid grid_;
  Samples samples_;
  Squares squares_;
};

// The model g = 0.
KernelModel empty_model(bool periodic, size_t dimension);

// The spectral model whose roots are those of an anchored one, cut off at `degrees`. It is non-negative
// whatever was cut off or rounded, so neither costs the certificate an error term.
KernelModel cut_roots(const KernelModel& anchored, const std::vector<int>& degrees);

}  // namespace infimum::kernel
