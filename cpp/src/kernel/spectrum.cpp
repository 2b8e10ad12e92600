#include "kernel/spectrum.hpp"

#include <algorithm>

#include "kernel/arithmetic.hpp"
#include "kernel/vector_ops.hpp"
#include "series/factors.hpp"

namespace infimum::kernel {

void PairSum::add(const KernelModel& anchored) {
  const size_t m = anchored.features(0);
  const size_t rank = anchored.rank;
  for (size_t block = 0; block < anchored.blocks(); ++block) {
    const double* roots = &anchored.weights[block * rank * m];
    const double* anchors = &anchored.anchors[block * m * dimension];
    for (size_t j = 0; j < m; ++j) {
      for (size_t k = j; k < m; ++k) {
        double gram = 0;
        for (size_t root = 0; root < rank; ++root) gram += roots[root * m + j] * roots[root * m + k];
        weights.push_back(j == k ? gram : 2 * gram);
        for (size_t l = 0; l < dimension; ++l) {
          first.push_back(turns(anchors[j * dimension + l]));
          second.push_back(turns(anchors[k * dimension + l]));
          scales.push_back(anchored.scales[l]);
          mirrors.push_back(
              static_cast<std::int8_t>(mirror_sign(periodic, anchored.odd[block * dimension + l] != 0)));
        }
      }
    }
  }
}

void PairSum::subtract(const KernelMixture& mixture) {
  for (const double weight : mixture.weights()) weights.push_back(-weight);
  for (const double anchor : mixture.anchors()) {
    first.push_back(turns(anchor));
    second.push_back(turns(anchor));
    scales.push_back(0.5 * mixture.scale());
    mirrors.push_back(0);
  }
}

// The terms go a chunk at a time, so that their tables stay in the cache while all frequencies pass.
std::optional<std::vector<std::complex<double>>> spectrum(const PairSum& sum, const Frequencies& frequencies,
                                                          int cutoff, ThreadPool& pool, Monitor& monitor) {
  constexpr size_t kRun = 2048;
  const size_t d = sum.dimension;
  const size_t count = frequencies.size() / d;
  const size_t length = cutoff + 1;
  const auto accumulate = sum.periodic ? vector_ops().complex_spectrum : vector_ops().real_spectrum;
  Vector sums(2 * count);
  Vector table(d * length * 2 * kChunk);
  std::vector<Vector> prefixes(pool.size(), Vector(d * 2 * kChunk));
  for (size_t start = 0; start < sum.weights.size(); start += kChunk) {
    const size_t terms = std::min(kChunk, sum.weights.size() - start);
    pool.run(d, [&](size_t l, int) {
      Vector real(length);
      Vector imaginary(length);
      for (size_t t = 0; t < terms; ++t) {
        const size_t at = (start + t) * d + l;
        pair_spectrum(sum.scales[at], sum.mirrors[at], sum.first[at], sum.second[at], cutoff, real.data(),
                      imaginary.data());
        for (size_t n = 0; n < length; ++n) {
          table[(l * length + n) * 2 * kChunk + t] = real[n];
          table[((l * length + n) * 2 + 1) * kChunk + t] = imaginary[n];
        }
      }
    });
    for (Vector& prefix : prefixes) {
      std::fill_n(prefix.begin(), kChunk, 0);
      std::copy_n(&sum.weights[start], terms, prefix.begin());
    }
    pool.run((count + kRun - 1) / kRun, [&](size_t run, int worker) {
      if (monitor.stopped()) return;
      accumulate({std::min(kRun, count - run * kRun), d, length, &frequencies[run * kRun * d], table.data(),
                  prefixes[worker].data(), &sums[2 * run * kRun]});
    });
    if (monitor.stopped()) return std::nullopt;
  }
  std::vector<std::complex<double>> coefficients(count);
  for (size_t i = 0; i < count; ++i) coefficients[i] = {sums[2 * i], sums[2 * i + 1]};
  return coefficients;
}

double pair_mass(const KernelModel& anchored) {
  const size_t m = anchored.features(0);
  double mass = 0;
  for (size_t start = 0; start < anchored.weights.size(); start += m) {
    double size = 0;
    for (size_t k = 0; k < m; ++k) size = add_up(size, std::abs(anchored.weights[start + k]));
    mass = add_up(mass, mul_up(size, size));
  }
  return mass;
}

Vector kernel_matrix(const KernelModel& anchored, size_t left, size_t right) {
  const size_t d = anchored.scales.size();
  const size_t m = anchored.features(0);
  Vector matrix(m * m, 1);
  double slope = 0;
  for (size_t l = 0; l < d; ++l) {
    const int mirror = mirror_sign(anchored.periodic, anchored.odd[left * d + l] != 0);
    for (size_t j = 0; j < m; ++j) {
      const double t = turns(anchored.anchors[(left * m + j) * d + l]);
      for (size_t k = 0; k < (left == right ? j + 1 : m); ++k) {
        const double z = turns(anchored.anchors[(right * m + k) * d + l]);
        matrix[j * m + k] *= kernel_factor(anchored.scales[l], mirror, t, z, &slope);
        if (left == right) matrix[k * m + j] = matrix[j * m + k];
      }
    }
  }
  return matrix;
}

// The square of the norm is the sum of |C_i K(z_i, z_j) C_j'|^2 over pairs of blocks. Blocks of different
// parities are orthogonal.
double hs_norm_bound(const KernelModel& anchored, Monitor& monitor) {
  const size_t d = anchored.scales.size();
  const size_t m = anchored.features(0);
  const size_t rank = anchored.rank;
  const VectorOps& ops = vector_ops();
  Vector half(rank * m);
  double norm = 0;
  for (size_t left = 0; left < anchored.blocks(); ++left) {
    for (size_t right = 0; right <= left; ++right) {
      if (!std::equal(&anchored.odd[left * d], &anchored.odd[left * d] + d, &anchored.odd[right * d]))
        continue;
      if (monitor.stopped()) return kInfinity;
      const Vector matrix = kernel_matrix(anchored, left, right);
      ops.multiply({rank, m, m, &anchored.weights[left * rank * m], m, 1, matrix.data(), half.data()});
      for (size_t j = 0; j < rank * rank; ++j) {
        const double entry =
            ops.dot(m, &half[j / rank * m], &anchored.weights[(right * rank + j % rank) * m]);
        norm = std::hypot(norm, entry);
        if (left != right) norm = std::hypot(norm, entry);
      }
    }
  }
  // Entry (j, k) is off by at most `relative` |C_j|_1 |C_k|_1, because |K| <= 1.
  const double relative = 1.01 * static_cast<double>(d) * kAxisError + gamma(2.0 * static_cast<double>(m));
  const auto roots = static_cast<double>(anchored.blocks() * rank);
  return inflate(norm + relative * pair_mass(anchored), 2 * kLibmUlps * roots * roots) + kUnderflow;
}

}  // namespace infimum::kernel
