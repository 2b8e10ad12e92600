// The coefficients of anchored models and of kernel mixtures, in closed form, and their norms.
#pragma once

#include <complex>
#include <cstdint>
#include <optional>

#include "core/monitor.hpp"
#include "core/thread_pool.hpp"
#include "infimum/kernel.hpp"
#include "kernel/grid.hpp"

namespace infimum::kernel {

// The error of one axis of a kernel value, or of a coefficient relative to its largest possible size
// exp(-2s) I_n(2s), is below 2^17 roundings. For 2s <= 700 and n <= 1024, an argument that is off by 16
// roundings moves I_n by 16 (n + 2s) of them, a phase is off by 20 n, and the series and the recurrence,
// which add positive terms only, take fewer than 2^14.
inline constexpr double kAxisError = 0x1p-36;
inline constexpr int kMaxCutoff = 1024;

// sum_t weights[t] K(., first[t]) K(., second[t]). The other arrays are terms x axes.
struct PairSum {
  bool periodic = true;
  size_t dimension = 0;
  Vector weights{};
  Vector first{};
  Vector second{};
  Vector scales{};
  std::vector<std::int8_t> mirrors{};

  void add(const KernelModel& anchored);
  // A bump of scale s is the square of a kernel section of scale s / 2.
  void subtract(const KernelMixture& mixture);
};

using Frequencies = std::vector<std::int16_t>;

// The coefficient at each row of `frequencies`, whose entries are at most `cutoff` in size. Sorted rows are
// faster. A result depends on its own row and the cutoff alone. Nothing if the monitor stops the work.
std::optional<std::vector<std::complex<double>>> spectrum(const PairSum& sum, const Frequencies& frequencies,
                                                          int cutoff, ThreadPool& pool, Monitor& monitor);

// An upper bound on sum_j (sum_k |C_jk|)^2 over all roots j, and so on the sum of |weights| of its pairs.
double pair_mass(const KernelModel& anchored);

// K(z_j, z_k) for the anchors j of one block and k of another with the same parities.
Vector kernel_matrix(const KernelModel& anchored, size_t left, size_t right);

// An upper bound on the Hilbert-Schmidt norm; infinity if the monitor stops the work.
double hs_norm_bound(const KernelModel& anchored, Monitor& monitor);

}  // namespace infimum::kernel
