// The loss of an anchored model on a batch of points, and its gradient.
#pragma once

#include <memory>

#include "core/thread_pool.hpp"
#include "infimum/kernel.hpp"
#include "kernel/arithmetic.hpp"
#include "kernel/grid.hpp"
#include "kernel/vector_ops.hpp"

namespace infimum::kernel {

// A whole number of tiles of points.
struct Batch {
  Vector turns;    // tiles x axes x kTile
  Vector targets;  // tiles x kTile
};

struct LossSums {
  double loss = 0;
  double slope = 0;  // the loss's derivative in the offset
};

// Sums over the batch. The gradients are laid out like the model's arrays.
struct BatchSums : LossSums {
  Vector weights;
  Vector anchors;
};

class BatchLoss {
 public:
  virtual ~BatchLoss() = default;
  // Every call's model has the same sizes, scales and parities.
  virtual void evaluate(const KernelModel& model, const Batch& batch, PointLoss loss, BatchSums& sums) = 0;
};

// The tiles are dealt to the threads in a fixed way, so results depend on the number of threads alone.
std::unique_ptr<BatchLoss> cpu_batch_loss(ThreadPool& pool, Isa isa = active_isa());

// Regroups rows of points into tiles, padded with zeros.
Vector to_tiles(const Vector& rows, size_t dimension);

// g at every point of the tiles. On the box they lie in [0, 1/2].
Vector anchored_values(const KernelModel& model, const Vector& tiles);

}  // namespace infimum::kernel
