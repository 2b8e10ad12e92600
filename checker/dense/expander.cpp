#include "dense/expander.hpp"

#include <type_traits>

namespace checker::dense {
namespace {

constexpr size_t kMostCached = size_t{1} << 22U;  // terms of series
constexpr size_t kMostAxes = 1024;                // for the depth of `contract`

template <class Number>
Number rounded(Twofold x) {
  if constexpr (std::is_same_v<Number, double>)
    return x.high;
  else
    return x;
}

}  // namespace

Expander::Expander(const Products& f) : f_(f), count_(f.numbers.size() / 3 - 1), shared_(count_) {
  const size_t d = f.axes.size();
  require(!f.numbers.empty() && f.indices.size() == count_ * d, "the function's arrays do not fit together");
  double run = 1;
  for (size_t k = 0; k < count_; ++k) {
    for (size_t l = 0; l < d; ++l) require(factor(k, l) < f.axes[l].members.size(), "a term has no factor");
    size_t& l = shared_[k];
    while (k + 1 < count_ && l < d && factor(k, l) == factor(k + 1, l)) ++l;
    require(k + 1 == count_ || l == d || factor(k, l) < factor(k + 1, l), "the terms are not in order");
    run = l == d ? run + 1 : 1;
    roundings_ = std::max(roundings_, run);
    size_ += std::abs(f.numbers[3 * k]);
  }
  roundings_ += 3;
  for (const Factors& axis : f.axes) {
    roundings_ += static_cast<double>(axis.members.size()) + 1;
    polynomial_ = polynomial_ && axis.polynomial();
  }
}

// sums[axis] = the tensor in the axes from this one on, of the terms from `term` on that agree before it.
template <class Number>
void Expander::contract(const Patch& shape, size_t axis, size_t& term,
                        std::vector<std::vector<Number>>& sums) const {
  std::vector<Number>& sum = sums[axis];
  std::ranges::fill(sum, Number{});
  do {
    if (axis == f_.axes.size()) {
      sum[0] = sum[0] + rounded<Number>({f_.numbers[3 * term], f_.numbers[3 * term + 1]});
      ++term;
      continue;
    }
    const std::vector<Twofold>& series = (*tables_[axis])[factor(term, axis)].terms;
    contract(shape, axis + 1, term, sums);
    const std::vector<Number>& inner = sums[axis + 1];
    for (size_t k = 0; k < std::min(series.size(), shape.axes[axis].length); ++k)
      add_multiple(&sum[k * inner.size()], rounded<Number>(series[k]), inner.data(), inner.size());
  } while (term < count_ && shared_[term - 1] >= axis);
}

template <class Number>
void Expander::fill(Patch& patch, size_t size) const {
  std::vector<std::vector<Number>> sums(1, std::vector<Number>(size));
  for (size_t l = 0; l < patch.axes.size(); ++l) sums.emplace_back(patch.stride(l));
  size_t term = 0;
  if (count_ > 0) contract(patch, 0, term, sums);
  sums[0][0] = sums[0][0] + rounded<Number>({f_.numbers[3 * count_], f_.numbers[3 * count_ + 1]});
  patch.terms.reserve(size);
  for (const Number& c : sums[0]) {
    patch.terms.push_back(high(c));
    patch.error += kUnit<double> * std::abs(high(c));
  }
}

// Let s bound a factor and every start of its series, and M_k = |c_k| prod s the size of term k. A factor
// that is off by e changes the term by at most M_k e / s, and each rounding by kUnit M_k.
std::optional<Patch> Expander::expand(const Sides& box, double aim, size_t most) {
  const size_t d = f_.axes.size();
  if (d != box.size() || d > kMostAxes) return {};
  if (cached_ > kMostCached) {
    cache_.clear();
    cached_ = 0;
  }
  const int digits = polynomial_ ? 0 : aim > 0x1p-16 * size_ ? 22 : aim > 0x1p-30 * size_ ? 36 : 50;
  tables_.clear();
  std::vector<std::vector<double>> sizes(d), weights(d);  // s, and the sum of the M_k with that factor
  for (size_t l = 0; l < d; ++l) {
    if (!box[l].bounded()) return {};
    const auto [entry, is_new] = cache_.try_emplace({l, box[l].lo, box[l].hi, digits});
    if (is_new) entry->second = series_of(f_.axes[l], box[l], digits);
    if (entry->second.size() != f_.axes[l].members.size()) return {};
    tables_.push_back(&entry->second);
    for (const Series<Twofold>& series : entry->second) {
      sizes[l].push_back(safely(series.norm() + series.error));
      if (is_new) cached_ += series.terms.size() + 8;
    }
    weights[l].resize(sizes[l].size());
  }
  Patch patch{{}, {}, f_.numbers[3 * count_ + 2]};
  double total = std::abs(f_.numbers[3 * count_]) + kTiny;
  for (size_t k = 0; k < count_; ++k) {
    double size = std::abs(f_.numbers[3 * k]) + kTiny, doubt = f_.numbers[3 * k + 2];
    for (size_t l = d; l-- > 0;) {  // in the order of `contract`, so that kTiny grows as an underflow does
      size = size * sizes[l][factor(k, l)] + kTiny;
      if (doubt != 0) doubt = doubt * sizes[l][factor(k, l)] + kTiny;
    }
    for (size_t l = 0; l < d; ++l) weights[l][factor(k, l)] += size;
    total += size;
    patch.error += doubt;
  }
  size_t size = 1;
  for (size_t l = 0; l < d; ++l) {
    std::vector<double> slabs(1);  // what dropping each degree costs
    for (size_t j = 0; j < sizes[l].size(); ++j) {
      const Series<Twofold>& series = (*tables_[l])[j];
      const auto cost = [&](double change) { return weights[l][j] * (change / sizes[l][j] + kTiny); };
      slabs.resize(std::max(slabs.size(), series.terms.size()));
      for (size_t k = 0; k < series.terms.size(); ++k) slabs[k] += cost(std::abs(series.terms[k].high));
      patch.error += cost(series.error);
    }
    const double allowed =
        std::max(patch.error + (aim - patch.error) / static_cast<double>(d - l), 1.25 * patch.error);
    for (; slabs.size() > 1 && patch.error + slabs.back() <= allowed; slabs.pop_back())
      patch.error += slabs.back();
    patch.axes.push_back({slabs.size(), kInfinity, {}});
    size *= slabs.size();
    if (size > most) return {};
  }
  const bool precise = polynomial_ && roundings_ * kUnit<double> * total > aim && aim > 0;
  precise ? fill<Twofold>(patch, size) : fill<double>(patch, size);
  patch.error = safely(patch.error + roundings_ * (precise ? kUnit<Twofold> : kUnit<double>)*total);
  // f - p is a polynomial, so Markov's inequality bounds its slopes.
  for (size_t l = 0; polynomial_ && l < d; ++l)
    patch.axes[l].slope_error = safely(f_.axes[l].highest() * f_.axes[l].highest() * patch.error);
  if (!patch.measure()) return {};
  return patch;
}

}  // namespace checker::dense
