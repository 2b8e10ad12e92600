#include "kernel/bundles.hpp"

#include <algorithm>
#include <memory>

#include "kernel/vector_ops.hpp"

namespace infimum::kernel {
namespace {

// Small tensors are expanded together, up to this many numbers.
constexpr size_t kGroupSize = 1024;
constexpr size_t kAlignment = kBundle * sizeof(double);

// Room for `size` numbers, where no bundle straddles two cache lines.
double* aligned(Vector& buffer, size_t size) {
  buffer.resize(std::max(buffer.size(), size + kBundle));
  void* start = buffer.data();
  size_t space = buffer.size() * sizeof(double);
  return static_cast<double*>(std::align(kAlignment, size * sizeof(double), start, space));
}

}  // namespace

Bundles::Bundles(const Squares& squares, const KernelModel& shape, ThreadPool& pool, Isa isa)
    : pool_(pool), kernels_(fibre_kernels(isa)) {
  const size_t rank = shape.rank;
  size_t depth = 0;
  for (size_t block = 0; block < shape.blocks(); ++block) {
    const Kronecker& transform = squares.transform(block * rank);
    nodes_ = transform.rows();
    depth = std::max(depth, transform.factors().size());
    std::vector<Level>& levels = blocks_.emplace_back();
    size_t inner = kBundle * transform.columns();
    size_t node_count = nodes_;
    for (const Matrix* factor : transform.factors()) {
      const FibreOps* ops = kernels_.find(shape.periodic, factor->columns);
      if (ops == nullptr || inner == 0) return;
      inner /= factor->columns;
      const size_t count = std::max<size_t>(1, kGroupSize / (factor->rows * inner));
      levels.push_back({ops, {factor->entries.data(), factor->rows, count, inner}, node_count});
      node_count /= factor->rows;
    }
    if (levels.empty()) return;
  }
  for (size_t block = 0; block < shape.blocks(); ++block) {
    for (size_t j = 0; j < rank; j += kBundle) {
      const size_t root = block * rank + j;
      bundles_.push_back(
          {block, squares.offset(root), std::min(kBundle, rank - j), squares.transform(root).columns()});
    }
  }
  shares_.resize(std::min(squares.shares(), bundles_.size()), {{}, std::vector<Vector>(depth)});
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as the grid has axes
void Bundles::descend(std::span<const Level> levels, Vector* buffers, double* weights, size_t count,
                      double* sums, const double* pulls) {
  const FibreOps& ops = *levels[0].ops;
  Fibres fibres = levels[0].fibres;
  fibres.count = count;
  if (levels.size() == 1) {
    pulls == nullptr ? ops.add_squares(fibres, weights, sums) : ops.pull_back(fibres, weights, pulls);
    return;
  }
  const size_t tensors = count * fibres.nodes;
  double* values = aligned(*buffers, tensors * fibres.inner);
  ops.expand(fibres, weights, values);
  const size_t step = levels.size() == 2 ? tensors : levels[1].fibres.count;
  for (size_t first = 0; first < tensors; first += step) {
    const size_t node = first * levels[1].node_count;
    descend(levels.subspan(1), buffers + 1, values + first * fibres.inner, std::min(step, tensors - first),
            pulls == nullptr ? sums + node : nullptr, pulls == nullptr ? nullptr : pulls + node);
  }
  if (pulls != nullptr) ops.contract(fibres, values, weights);
}

template <class Task>
bool Bundles::for_each_bundle(const Vector& weights, Monitor& monitor, const Task& task) {
  std::atomic<bool> complete = true;
  pool_.run(shares_.size(), [&](size_t index, int) {
    Share& share = shares_[index];
    for (size_t k = index; k < bundles_.size(); k += shares_.size()) {
      if (monitor.stopped()) {
        complete = false;
        return;
      }
      const Bundle& bundle = bundles_[k];
      double* packed = aligned(share.buffers[0], kBundle * bundle.features);
      kernels_.pack(&weights[bundle.offset], bundle.roots, bundle.features, packed);
      task(bundle, packed, share);
    }
  });
  return complete;
}

bool Bundles::evaluate(const Vector& weights, Vector& values, Monitor& monitor) {
  for (Share& share : shares_) share.sum.assign(nodes_, 0);
  const bool complete =
      for_each_bundle(weights, monitor, [&](const Bundle& bundle, double* packed, Share& share) {
        descend(blocks_[bundle.block], share.buffers.data() + 1, packed, 1, share.sum.data(), nullptr);
      });
  values.swap(shares_[0].sum);
  for (size_t i = 1; i < shares_.size(); ++i)
    vector_ops().combine(nodes_, 1, shares_[i].sum.data(), 1, values.data());
  return complete;
}

bool Bundles::pull_back(const Vector& weights, const Vector& pull, Vector& gradient, Monitor& monitor) {
  gradient.resize(weights.size());
  return for_each_bundle(weights, monitor, [&](const Bundle& bundle, double* packed, Share& share) {
    descend(blocks_[bundle.block], share.buffers.data() + 1, packed, 1, nullptr, pull.data());
    kernels_.unpack(packed, bundle.roots, bundle.features, &gradient[bundle.offset]);
  });
}

}  // namespace infimum::kernel
