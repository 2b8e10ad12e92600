// The Lanczos recurrence on a device.
#include <cmath>
#include <utility>

#include "density/lanczos.hpp"
#include "device/launch.hpp"
#include "lanczos.cuh"

namespace infimum::density {
namespace {

using device::Array;

class VectorsOnDevice final : public LanczosVectors {
 public:
  VectorsOnDevice(const SlicedMatrix& matrix, Device& device)
      : device_(device),
        starts_(device, matrix.starts),
        columns_(device, matrix.columns),
        values_(device, matrix.values),
        first_(device, matrix.padded_order()),
        second_(device, matrix.padded_order()),
        combination_(device, matrix.padded_order()),
        terms_(device, matrix.padded_order()),
        scalars_(device, 2 * static_cast<std::size_t>(kMostSteps)),
        sum_(device, matrix.padded_order()) {}

  void start(const std::vector<double>& first) override {
    order_ = static_cast<kernels::Index>(first.size());
    for (Array<double>* array : {&first_, &second_, &combination_, &scalars_}) array->clear();
    first_.upload(first);
    current_ = first_.data();
    previous_ = second_.data();
    beta_squared_ = scalars_.data();
  }

  void advance(int steps, double* alpha, double* beta, const double* weights) override {
    const SlicedView matrix{starts_.data(), columns_.data(), values_.data()};
    for (std::ptrdiff_t j = 0; j < steps; ++j) {
      double* diagonal = scalars_.data() + 2 * j;
      device::launch(
          device_, kernels::SparseProduct{order_, matrix, beta_squared_, current_, previous_, terms_.data()});
      sum_(terms_.data(), order_, diagonal);
      device::launch(device_,
                     kernels::Orthogonalise{order_, weights != nullptr ? weights[j] : 0, diagonal, current_,
                                            previous_, combination_.data(), terms_.data()});
      beta_squared_ = diagonal + 1;
      sum_(terms_.data(), order_, beta_squared_);
      device::launch(device_, kernels::Normalise{order_, beta_squared_, previous_});
      std::swap(previous_, current_);
    }
    const std::vector<double> scalars = scalars_.download(2 * static_cast<std::size_t>(steps));
    for (std::size_t j = 0; 2 * j < scalars.size(); ++j) {
      alpha[j] = scalars[2 * j];
      beta[j] = std::sqrt(scalars[2 * j + 1]);
    }
  }

  std::vector<double> combination() override { return combination_.download(order_); }

 private:
  Device& device_;
  Array<long long> starts_;
  Array<int> columns_;
  Array<double> values_, first_, second_, combination_, terms_;
  Array<double> scalars_;  // alpha and beta^2 of each step of a batch
  device::Summation sum_;
  kernels::Index order_ = 0;
  double* current_ = nullptr;
  double* previous_ = nullptr;
  double* beta_squared_ = nullptr;
};

}  // namespace

std::unique_ptr<LanczosVectors> vectors_on_device(const SlicedMatrix& matrix, Device& device) {
  return std::make_unique<VectorsOnDevice>(matrix, device);
}

}  // namespace infimum::density
