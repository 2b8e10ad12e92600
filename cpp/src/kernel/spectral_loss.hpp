// The loss of a spectral model: a weighted sum of squares of the coefficients of g - target.
#pragma once

#include <optional>

#include "kernel/bundles.hpp"

namespace infimum::kernel {

// A spectral model of zero weights with one block for every choice of parities. A rank of 0 asks for four
// times as many weights as g has coefficients: with that many the fit converges linearly.
KernelModel spectral_shape(bool periodic, const std::vector<int>& degrees, int rank);

struct SpectralCost {
  double flops;  // of one loss and gradient
  double bytes;
};

// What that shape would cost, without building it.
SpectralCost spectral_cost(bool periodic, const std::vector<int>& degrees, int rank, int threads);

// Its variables are the weights of features with a mean square of 1.
class SpectralLoss {
 public:
  // Every root is held at zero at the points `zeros`, given in turns. `target` holds values at the nodes.
  SpectralLoss(const KernelModel& shape, Vector target, const std::vector<Vector>& zeros, double spare_bytes,
               ThreadPool& pool);

  // Nothing if the monitor stopped it.
  std::optional<double> evaluate(const Vector& x, Vector& gradient, Monitor& monitor);
  // Makes the roots vanish at the zeros.
  void project(Vector& x) const;
  // A model's weights are its variables times these.
  const Vector& amplitudes() const { return amplitudes_; }
  double flops() const { return 2 * squares_.flops() + emphasis_.flops(); }

 private:
  ThreadPool& pool_;
  size_t rank_;
  Grid grid_;
  Squares squares_;
  Bundles bundles_;
  Vector target_;
  Vector amplitudes_;
  std::vector<std::vector<Vector>> normals_;  // per block, an orthonormal basis of its features at the zeros
  std::vector<Matrix> emphases_;
  Kronecker emphasis_;
  Vector residual_;
  Vector pull_;
  Vector scratch_;
};

}  // namespace infimum::kernel
