// What all kernels have in common.
//
// A kernel is a plain struct of arguments, with the name it is launched by, a `count` of independent work
// items, and a call operator that does one item. No kernel has a barrier or shared memory, so the host runs
// the same source by looping over the threads of the grid.
#pragma once

#include "device/portable.hpp"

namespace infimum::kernels {

using Index = long long;

// The work of one thread: every item that is congruent to its number modulo the size of the grid.
template <class Kernel>
INFIMUM_SHARED void run_thread(const Kernel& kernel, unsigned blocks, unsigned threads_per_block,
                               unsigned block, unsigned thread) {
  const Index stride = static_cast<Index>(blocks) * threads_per_block;
  for (Index item = static_cast<Index>(block) * threads_per_block + thread; item < kernel.count;
       item += stride) {
    kernel(item);
  }
}

// One stage of a sum. Its order is fixed, so the result repeats bit for bit.
struct Fold {
  static constexpr const char* kName = "fold";
  Index count;  // of partial sums
  Index size;
  const double* terms;
  double* sums;

  INFIMUM_SHARED void operator()(Index item) const {
    double sum = 0;
    for (Index i = item; i < size; i += count) sum += terms[i];
    sums[item] = sum;
  }
};

}  // namespace infimum::kernels
