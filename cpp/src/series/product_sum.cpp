#include "series/product_sum.hpp"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

namespace infimum {
namespace {

// A stable counting sort of the terms, where term k has the key column[k * step] < keys.
std::vector<std::uint32_t> sorted_by(const std::vector<std::uint32_t>& order, const std::uint32_t* column,
                                     std::size_t step, std::size_t keys) {
  std::vector<std::uint32_t> starts(keys + 1);
  for (std::size_t k = 0; k < order.size(); ++k) ++starts[column[k * step] + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::uint32_t> sorted(order.size());
  for (const std::uint32_t term : order) sorted[starts[column[term * step]]++] = term;
  return sorted;
}

}  // namespace

ProductSum::ProductSum(std::vector<Factors> axes, const std::vector<std::uint32_t>& choices,
                       const std::vector<Twofold>& coefficients, double radius)
    : levels_(axes.size()), radius_(radius) {
  const std::size_t d = axes.size();
  const auto row = [&](std::size_t term) { return std::span(choices).subspan(term * d, d); };
  const auto before = [&](std::size_t a, std::size_t b) {
    return std::ranges::lexicographical_compare(row(a), row(b));
  };
  std::vector<std::uint32_t> order(coefficients.size());
  std::iota(order.begin(), order.end(), 0);
  if (!std::is_sorted(order.begin(), order.end(), before)) {
    for (std::size_t axis = d; axis-- > 0;)
      order = sorted_by(order, &choices[axis], d, axes[axis].keys.size());
  }

  coefficients_.reserve(order.size());
  rounded_.reserve(order.size());
  sizes_.reserve(order.size());
  levels_.back().factor.reserve(order.size());
  for (std::size_t k = 0; k < order.size(); ++k) {
    const auto term = row(order[k]);
    const std::size_t shared = k == 0 ? 0 : std::ranges::mismatch(term, row(order[k - 1])).in1 - term.begin();
    if (shared == d) {
      coefficients_.back() = coefficients_.back() + coefficients[order[k]];
      continue;
    }
    for (std::size_t axis = shared; axis < d; ++axis) {
      levels_[axis].factor.push_back(term[axis]);
      if (axis + 1 < d) levels_[axis].first_child.push_back(levels_[axis + 1].factor.size());
    }
    coefficients_.push_back(coefficients[order[k]]);
  }

  PerFactor ones;
  for (std::size_t axis = 0; axis < d; ++axis) {
    if (axis + 1 < d) levels_[axis].first_child.push_back(levels_[axis + 1].factor.size());
    std::size_t most_siblings = axis == 0 ? levels_[0].factor.size() : 0;
    for (std::size_t node = 0; axis > 0 && node < levels_[axis - 1].factor.size(); ++node) {
      const auto& first_child = levels_[axis - 1].first_child;
      most_siblings = std::max<std::size_t>(most_siblings, first_child[node + 1] - first_child[node]);
    }
    sum_roundings_ += static_cast<double>(most_siblings) + 1;
    ones.emplace_back(axes[axis].keys.size(), 1.0);
    levels_[axis].factors = std::move(axes[axis]);
  }
  for (const Twofold& coefficient : coefficients_) {
    rounded_.push_back(coefficient.high);
    sizes_.push_back(add_up(std::abs(coefficient.high), coefficient.error()));
    rounds_well_ = rounds_well_ && coefficient.error() <= 2 * kUnitRoundoff * std::abs(coefficient.high);
  }
  total_size_ = inflate(combine(sizes_, ones, &weights_), sum_roundings_);
}

double ProductSum::value(const double* x, double* gradient) const {
  thread_local PerFactor values;
  thread_local PerFactor slopes;
  thread_local PerFactor derivatives;
  values.resize(levels_.size());
  slopes.resize(levels_.size());
  for (int axis = 0; axis < dimension(); ++axis) {
    const Factors& factors = levels_[axis].factors;
    values[axis].resize(factors.keys.size());
    slopes[axis].resize(factors.keys.size());
    factors.evaluate(x[axis], values[axis].data(), slopes[axis].data());
  }
  const double sum = combine(rounded_, values, gradient == nullptr ? nullptr : &derivatives);
  for (int axis = 0; gradient != nullptr && axis < dimension(); ++axis) {
    gradient[axis] =
        std::inner_product(slopes[axis].begin(), slopes[axis].end(), derivatives[axis].begin(), 0.0);
  }
  return sum;
}

// Upwards, each node gets the sum of what hangs below it. Downwards, that is replaced by the product of the
// factors from the root to the node.
double ProductSum::combine(const std::vector<double>& coefficients, const PerFactor& values,
                           PerFactor* derivatives) const {
  const int last = dimension() - 1;
  thread_local std::vector<std::vector<double>> scratch;
  scratch.resize(levels_.size());
  const std::vector<std::uint32_t> roots{0, static_cast<std::uint32_t>(levels_[0].factor.size())};
  // scratch[axis] has one entry per parent of that level's nodes.
  for (int axis = last; axis >= 0; --axis) {
    const std::vector<std::uint32_t>& first = axis == 0 ? roots : levels_[axis - 1].first_child;
    const std::uint32_t* factor = levels_[axis].factor.data();
    const double* below = axis == last ? coefficients.data() : scratch[axis + 1].data();
    const double* value = values[axis].data();
    scratch[axis].resize(first.size() - 1);
    double* sums = scratch[axis].data();
    for (std::size_t parent = 0; parent + 1 < first.size(); ++parent) {
      double sum = 0;
      for (std::uint32_t node = first[parent]; node < first[parent + 1]; ++node)
        sum += value[factor[node]] * below[node];
      sums[parent] = sum;
    }
  }
  const double total = std::exchange(scratch[0][0], 1.0);
  if (derivatives == nullptr) return total;

  derivatives->resize(levels_.size());
  for (int axis = 0; axis <= last; ++axis) {
    const std::vector<std::uint32_t>& first = axis == 0 ? roots : levels_[axis - 1].first_child;
    const std::uint32_t* factor = levels_[axis].factor.data();
    (*derivatives)[axis].assign(values[axis].size(), 0.0);
    double* derivative = (*derivatives)[axis].data();
    const double* products = scratch[axis].data();
    double* below = axis == last ? nullptr : scratch[axis + 1].data();
    for (std::size_t parent = 0; parent + 1 < first.size(); ++parent) {
      const double above = products[parent];
      for (std::uint32_t node = first[parent]; node < first[parent + 1]; ++node) {
        derivative[factor[node]] +=
            above * (below == nullptr ? coefficients[node]
                                      : std::exchange(below[node], above * values[axis][factor[node]]));
      }
    }
  }
  return total;
}

}  // namespace infimum
