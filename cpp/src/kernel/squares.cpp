#include "kernel/squares.hpp"

#include <algorithm>

#include "kernel/vector_ops.hpp"

namespace infimum::kernel {
namespace {

// Less work than this is not worth a thread, or a look at the clock.
constexpr double kGrainFlops = 2e5;

}  // namespace

Squares::Squares(const Grid& grid, const KernelModel& shape, ThreadPool& pool)
    : nodes_(grid.size()), rank_(shape.rank), pool_(pool) {
  for (size_t block = 0; block < shape.blocks(); ++block) {
    blocks_.push_back(grid.roots(&shape.odd[block * shape.dimension()]));
    for (size_t j = 0; j < rank_; ++j) {
      offsets_.push_back(offsets_.back() + blocks_.back().columns());
      flops_ += blocks_.back().flops() + 2 * static_cast<double>(nodes_);
    }
  }
  const double shares = std::min({flops_ / kGrainFlops, static_cast<double>(roots()), 1.0 * pool.size()});
  shares_.resize(std::max<size_t>(1, static_cast<size_t>(shares)), {Vector(nodes_), Vector(nodes_), {}});
}

void Squares::keep_values(double spare_bytes) {
  if (8 * static_cast<double>(roots() * nodes_) <= spare_bytes) kept_.resize(roots() * nodes_);
}

template <class Task>
bool Squares::for_each_root(Monitor& monitor, const Task& task) {
  const auto period = static_cast<size_t>(1 + kGrainFlops * static_cast<double>(roots()) / (flops_ + 1));
  std::atomic<bool> complete = true;
  pool_.run(shares_.size(), [&](size_t share, int) {
    for (size_t root = share, done = 1; root < roots(); root += shares_.size(), ++done) {
      if (done % period == 0 && monitor.stopped()) {
        complete = false;
        return;
      }
      task(root, shares_[share]);
    }
  });
  return complete;
}

bool Squares::evaluate(const Vector& weights, Vector& values, Monitor& monitor) {
  const VectorOps& ops = vector_ops();
  for (Share& share : shares_) std::ranges::fill(share.sum, 0);
  const bool complete = for_each_root(monitor, [&](size_t root, Share& share) {
    double* h = kept_.empty() ? share.root.data() : &kept_[root * nodes_];
    transform(root).apply(&weights[offset(root)], h, share.scratch);
    ops.add_squares(nodes_, h, share.sum.data());
  });
  values = shares_[0].sum;
  for (size_t i = 1; i < shares_.size(); ++i) ops.combine(nodes_, 1, shares_[i].sum.data(), 1, values.data());
  return complete;
}

bool Squares::pull_back(const Vector& weights, const Vector& pull, Vector& gradient, Monitor& monitor) {
  gradient.resize(weights.size());
  return for_each_root(monitor, [&](size_t root, Share& share) {
    double* h = share.root.data();
    if (kept_.empty()) transform(root).apply(&weights[offset(root)], h, share.scratch);
    vector_ops().times(nodes_, kept_.empty() ? h : &kept_[root * nodes_], pull.data(), h);
    transform(root).apply_transposed(h, &gradient[offset(root)], share.scratch);
  });
}

}  // namespace infimum::kernel
