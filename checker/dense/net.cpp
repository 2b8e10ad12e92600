#include "dense/net.hpp"

namespace checker::dense {
namespace {

// These only decide the speed and the strength.
constexpr size_t kLongestAxis = 16;
constexpr size_t kProductsPerTerm = 10000;

}  // namespace

// The coefficient of B_i in a polynomial of degree n is its blossom at the n knots inside the support of B_i.
// That of t^j is the mean of the products of j of them. The knots -1 and 1 are repeated.
const std::vector<Net::Row>& Net::rows(size_t length, size_t pieces) {
  std::vector<Row>& table = rows_[{length, pieces}];
  for (size_t i = table.size(); i + 1 < length + pieces; ++i) {
    std::vector<Interval> sums(length), counts(length);
    sums[0] = counts[0] = 1;
    for (size_t r = 1; r < length; ++r) {
      const auto place = static_cast<double>(std::clamp(i + r + 1, length, length + pieces) - length);
      const double knot = 2 * place / static_cast<double>(pieces) - 1;
      for (size_t j = r; j > 0; --j) {
        sums[j] += sums[j - 1] * knot;
        counts[j] += counts[j - 1];
      }
    }
    // now[j] is the blossom of t^j T_k, and T_(k + 1) = 2 t T_k - T_(k - 1).
    std::vector<Interval> now(length), before(length);
    for (size_t j = 0; j < length; ++j) now[j] = sums[j] / counts[j];
    Row& row = table.emplace_back();
    for (size_t k = 0; k < length; ++k) {
      const double weight = row.weights.emplace_back(now[0].middle());
      const double rounding = static_cast<double>(length) * kUnit<double> * std::abs(weight);
      row.error = std::max(row.error, safely((now[0] - weight).size() + rounding));
      for (size_t j = 0; j + k + 1 < length; ++j)
        before[j] = k == 0 ? now[j + 1] : now[j + 1] * 2 - before[j];
      now.swap(before);
    }
  }
  return table;
}

double Net::bound(const Patch& patch, size_t pieces) {
  size_t inner = patch.terms.size(), depth = 0;
  // The weights of an axis of length n are below n^8, so nothing overflows.
  if (inner == 1 || !(patch.variation < 0x1p500)) return -kInfinity;
  levels_.resize(patch.axes.size());
  for (const Patch::Axis& axis : patch.axes) {
    if (axis.length == 1) continue;
    levels_[depth].rows = &rows(std::min(axis.length, kLongestAxis), axis.length == 2 ? 1 : pieces);
    levels_[depth++].terms.resize(inner /= axis.length);
  }
  allowance_ = kProductsPerTerm * patch.terms.size();
  const double mean = patch.terms[0];
  std::vector<double> terms = patch.terms;
  terms[0] = 0;  // so that the errors scale with the variation
  return add_down(mean, least(0, terms, patch.variation, add_up(patch.error, -mean), -patch.error - mean));
}

// A lower bound on the polynomial with these terms, whose sizes add up to at most `size`.
// NOLINTNEXTLINE(misc-no-recursion): each call has at most half the terms
double Net::least(size_t depth, const std::vector<double>& terms, double size, double enough,
                  double hopeless) {
  std::vector<double>& part = levels_[depth].terms;
  const size_t inner = part.size();
  // Degrees that the rows do not reach are bounded by their sizes.
  const size_t reached = levels_[depth].rows->front().weights.size() * inner;
  const double tail = sum_of_sizes(terms.data() + reached, terms.size() - reached);
  double lowest = kInfinity;
  for (const Row& row : *levels_[depth].rows) {
    if (allowance_ < terms.size()) return -kInfinity;
    allowance_ -= terms.size();
    std::copy_n(terms.begin(), inner, part.begin());  // The first weight is 1.
    for (size_t k = 1; k < row.weights.size(); ++k)
      add_multiple(part.data(), row.weights[k], &terms[k * inner], inner);
    const double error = safely(row.error * size + tail);
    const double rest = safely(sum_of_sizes(part.data() + 1, inner - 1));
    const double needed = add_up(enough, error);
    double own = add_down(part[0], -rest);
    if (own < needed && inner > 1)
      own = least(depth + 1, part, safely(rest + std::abs(part[0])), needed, hopeless);
    if (own < hopeless) return -kInfinity;
    lowest = std::min(lowest, add_down(own, -error));
  }
  return lowest;
}

}  // namespace checker::dense
