// An anchored model while it is fitted, with its gradient and its optimiser's state.
#pragma once

#include <memory>

#include "infimum/device.hpp"
#include "kernel/batch_loss.hpp"

namespace infimum::kernel {

// Added to a block's kernel matrix before it is factored, relative to the mean of its diagonal.
inline constexpr double kWhiteningRidge = 0.03;

struct Update {
  double factor;   // turns the gradient of the summed loss into that of the objective
  double penalty;  // on sqrt(sum_i |C_i K_i C_i'|^2), the Hilbert-Schmidt norm without terms across blocks
  StepRule weights;
  StepRule anchors;  // they stay where they are at a rate of 0
};

class Learner {
 public:
  virtual ~Learner() = default;
  // Keeps the gradient for step(). All batches have one size.
  virtual LossSums evaluate(const Batch& batch, PointLoss loss) = 0;
  // From now on steps are taken in R = C L, where L L' is a block's kernel matrix plus the ridge.
  virtual void whiten() = 0;
  // Needs evaluate() before each call, and whiten() before the first.
  virtual void step(const Update& update) = 0;
  virtual Vector anchors() const = 0;
  virtual Vector weights() const = 0;
};

std::unique_ptr<Learner> cpu_learner(const KernelModel& start, ThreadPool& pool);

// Everything stays on the device. Each batch is sent once, and a step brings back its two sums.
std::unique_ptr<Learner> device_learner(const KernelModel& start, size_t points, Device& device);

}  // namespace infimum::kernel
