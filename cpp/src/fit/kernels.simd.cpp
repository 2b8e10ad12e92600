#include "fit/at_point.hpp"
#include "fit/on_box.hpp"

namespace infimum::INFIMUM_ISA {
namespace {

using namespace lanes;

// Works on whole blocks of vectors, whatever lies past the rows.
void combine(const double* record, int rows, const Entry* entries, int count, double* out) {
  constexpr int kVectors = kLanes == 8 ? 4 : 8;
  for (int row = 0; row < rows; row += kVectors * kLanes) {
    Doubles sums[kVectors] = {};
    for (const Entry* entry = entries; entry != entries + count; ++entry) {
      const double* column = record + entry->column * kChunk + row;
      const double weight = entry->weight;
      if (entry->factor < 0) {
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v) sums[v] += weight * load<Doubles>(column + v * kLanes);
        continue;
      }
      const double* factor = record + entry->factor * kChunk + row;
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; ++v)
        sums[v] += weight * load<Doubles>(column + v * kLanes) * load<Doubles>(factor + v * kLanes);
    }
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; ++v) store(out + row + v * kLanes, sums[v]);
  }
}

// Four inner products at once, or the processor would wait on one chain of sums.
template <class Columns, class Take>
[[gnu::always_inline]] inline void dots_by_fours(int count, int rows, const Columns& columns,
                                                 const Take& take) {
  for (int first = 0; first < count; first += 4) {
    const double* a[4];
    const double* b[4];
    Doubles sums[4] = {};
    for (int k = 0; k < 4; ++k) columns(first + k < count ? first + k : first, a[k], b[k]);
    for (int row = 0; row < rows; row += kLanes) {
      for (int k = 0; k < 4; ++k) sums[k] += load<Doubles>(a[k] + row) * load<Doubles>(b[k] + row);
    }
    for (int k = 0; k < 4; ++k) {
      if (first + k < count) take(first + k, sum_lanes(sums[k]));
    }
  }
}

void add_dots(const double* record, int rows, const Entry* entries, int count, double* sums) {
  const auto columns = [&](int k, const double*& a, const double*& b) {
    a = record + entries[k].column * kChunk;
    b = record + entries[k].factor * kChunk;
  };
  dots_by_fours(count, rows, columns, [&](int k, double sum) { sums[k] += sum; });
}

void add_gram(const double* columns, int rows, int n, double* matrix) {
  for (int i = 0; i < n; ++i) {
    const auto pair = [&](int k, const double*& a, const double*& b) {
      a = columns + i * kChunk;
      b = columns + k * kChunk;
    };
    dots_by_fours(i + 1, rows, pair, [&](int k, double sum) { matrix[i * n + k] += sum; });
  }
}

double shrink(double* columns, int rows, bool scaled) {
  Doubles total{};
  for (int row = 0; row < rows; row += kLanes) {
    const Fields at{columns + row};
    const Doubles sign = at[kValue] < 0 ? broadcast(-1.0) : broadcast(1.0);
    const Doubles size = greater(Doubles{}, abs(at[kValue]) - at[kRadius]);
    Doubles weight = size > 0 ? broadcast(1.0) : Doubles{};
    if (scaled) {
      weight = at[kScale] > 0 ? weight / sqrt(at[kScale]) : Doubles{};
    } else {
      at.set(kScale, broadcast(1.0));
    }
    const Doubles dual = sign * size * weight * weight;
    total += size * abs(dual);
    at.set(kDual, dual);
    at.set(kDualSize, abs(dual));
    at.set(kDualSquare, dual * dual);
    at.set(kWeight, weight);
    at.set(kSignedWeight, sign * weight);
    at.set(kDualWeight, dual * weight);
  }
  return sum_lanes(total);
}

void price(const double* shrunk, int rows, double cap, double* errors) {
  for (int row = 0; row < rows; row += kLanes) {
    const auto scale = load<Doubles>(shrunk + kScale * kChunk + row);
    const auto error = load<Doubles>(errors + row);
    const Doubles rate =
        2 * load<Doubles>(shrunk + kDualSize * kChunk + row) + error / (scale > 0 ? scale : 1);
    const Doubles loss = error > 0 ? lesser(error * rate, cap) : Doubles{};
    store(errors + row, error > 0 ? loss / error : Doubles{});
  }
}

}  // namespace

const fitting::Kernels fit_kernels_table{evaluate, enclose, combine, add_dots, add_gram, shrink, price};

}  // namespace infimum::INFIMUM_ISA
