// A spectral model on a grid: the values of its sum of squares, and the gradient of a loss in them.
#pragma once

#include "core/monitor.hpp"
#include "core/thread_pool.hpp"
#include "infimum/kernel.hpp"
#include "kernel/grid.hpp"

namespace infimum::kernel {

// The roots are dealt to the threads in a fixed way, so results depend on the number of threads alone.
class Squares {
 public:
  // Takes its blocks and rank from `shape`.
  Squares(const Grid& grid, const KernelModel& shape, ThreadPool& pool);
  // Keeps the roots' values from evaluate() for pull_back(), if they fit.
  void keep_values(double spare_bytes);

  // The memory needed without any spare.
  static double bytes(double nodes, int threads) { return 8 * nodes * (4.0 * threads + 14); }

  size_t roots() const { return offsets_.size() - 1; }
  size_t offset(size_t root) const { return offsets_[root]; }
  const Kronecker& transform(size_t root) const { return blocks_[root / rank_]; }
  // How many threads the work is worth.
  size_t shares() const { return shares_.size(); }
  // Of one call of evaluate(), or of pull_back() when the roots' values are kept.
  double flops() const { return flops_; }

  // values = sum_j h_j^2 at the nodes. Both return false if the monitor stopped them.
  bool evaluate(const Vector& weights, Vector& values, Monitor& monitor);
  // The gradient of sum_x pull(x) g(x) / 2, at the weights last evaluated.
  bool pull_back(const Vector& weights, const Vector& pull, Vector& gradient, Monitor& monitor);

 private:
  struct Share {
    Vector root;
    Vector sum;
    Vector scratch;
  };

  template <class Task>
  bool for_each_root(Monitor& monitor, const Task& task);

  size_t nodes_;
  size_t rank_;
  ThreadPool& pool_;
  std::vector<Kronecker> blocks_;
  std::vector<size_t> offsets_{0};
  double flops_ = 0;
  std::vector<Share> shares_;
  Vector kept_;
};

}  // namespace infimum::kernel
