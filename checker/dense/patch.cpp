#include "dense/patch.hpp"

#include <array>
#include <numeric>
#include <utility>

namespace checker::dense {
namespace {

// Adds the sizes of the numbers to `sizes`, and returns their sum.
double fold(const double* numbers, double* sizes, size_t count) {
  for (size_t i = 0; i < count; ++i) sizes[i] += std::abs(numbers[i]);
  return sum_of_sizes(numbers, count);
}

// Appends to `to` those of the `count` terms that its shape has room for, from this axis on.
void copy_corner(const Patch& from, const double* terms, size_t count, size_t axis, Patch& to) {
  const size_t inner = count / from.axes[axis].length;
  if (inner == to.stride(axis)) {
    to.terms.insert(to.terms.end(), terms, terms + to.axes[axis].length * inner);
    return;
  }
  for (size_t k = 0; k < to.axes[axis].length; ++k) copy_corner(from, terms + k * inner, inner, axis + 1, to);
}

}  // namespace

// Separate lanes allow vector instructions.
double sum_of_sizes(const double* numbers, size_t count) {
  std::array<double, 8> lanes{};
  size_t i = 0;
  for (; i + lanes.size() <= count; i += lanes.size()) {
    for (size_t j = 0; j < lanes.size(); ++j) lanes[j] += std::abs(numbers[i + j]);
  }
  for (; i < count; ++i) lanes[0] += std::abs(numbers[i]);
  return std::accumulate(lanes.begin(), lanes.end(), 0.0);
}

size_t Patch::stride(size_t axis) const {
  size_t product = 1;
  while (++axis < axes.size()) product *= axes[axis].length;
  return product;
}

// Summing the sizes over the first axis leaves a smaller tensor with the same slabs on the others.
bool Patch::measure() {
  const double mean = std::exchange(terms[0], 0.0);
  std::vector<double> sizes;
  double roundings = 2;
  for (Axis& axis : axes) {
    const std::vector<double>& whole = sizes.empty() ? terms : sizes;
    std::vector<double> folded(whole.size() / axis.length);
    axis.slabs.resize(axis.length);
    for (size_t k = 0; k < axis.length; ++k)
      axis.slabs[k] = fold(&whole[k * folded.size()], folded.data(), folded.size());
    sizes = std::move(folded);
    roundings += static_cast<double>(axis.length - 1);
  }
  terms[0] = mean;
  variation = sizes.empty() ? 0 : sizes[0] * (1 + roundings * 0x1.01p-53);
  return variation + std::abs(mean) + error < 0x1p1000;
}

// p has changed by a polynomial of this size with the degrees of `shape`. Markov's inequality bounds its
// slopes.
void Patch::charge(double change, const Patch& shape) {
  error = safely(error + change);
  for (size_t l = 0; l < axes.size(); ++l) {
    const auto degree = static_cast<double>(shape.axes[l].length - 1);
    axes[l].slope_error = safely(axes[l].slope_error + degree * degree * change);
  }
}

std::optional<Patch> Patch::narrowed(size_t axis, Interval side, Interval part) const {
  const size_t length = axes[axis].length;
  const auto rows = polynomials<double>(Family::kChebyshev, side, part, length);
  if (rows.empty()) return {};
  const size_t kept = rows.back().terms.size(), inner = stride(axis), outer = terms.size() / (length * inner);
  Patch child{axes, std::vector<double>(outer * kept * inner), error};
  child.axes[axis].length = kept;
  child.axes[axis].slope_error *= safely((part.hi - part.lo) / (side.hi - side.lo));
  // The innermost loop is the longer one: along a row of `inner` terms, or across a block of rows.
  const size_t block = inner < 6 ? 64 : 1;
  for (size_t first = 0; first < outer; first += block) {
    for (size_t k = 0; k < length; ++k) {
      for (size_t j = 0; j < rows[k].terms.size(); ++j) {
        double* to = &child.terms[(first * kept + j) * inner];
        const double* from = &terms[(first * length + k) * inner];
        if (block == 1) add_multiple(to, rows[k].terms[j], from, inner);
        for (size_t i = 0; block > 1 && i < inner; ++i)
          add_multiple(to + i, rows[k].terms[j], from + i, std::min(block, outer - first), kept * inner,
                       length * inner);
      }
    }
  }
  double change = kTiny;
  for (size_t k = 0; k < length; ++k) {
    const double size = axes[axis].slabs[k] + (k == 0 ? std::abs(terms[0]) : 0);
    change += size * (rows[k].error + static_cast<double>(length) * kUnit<double> * rows[k].norm());
  }
  child.charge(change, *this);
  if (!child.measure()) return {};
  return child;
}

void Patch::trim(double budget) {
  Patch trimmed{axes, {}, error};
  double change = 0;
  size_t size = 1;
  for (size_t l = 0; l < axes.size(); ++l) {
    const double allowed = change + (budget - change) / static_cast<double>(axes.size() - l);
    size_t& length = trimmed.axes[l].length;
    while (length > 1 && change + axes[l].slabs[length - 1] <= allowed) change += axes[l].slabs[--length];
    size *= length;
  }
  if (4 * size > 3 * terms.size()) return;  // not worth the copy
  trimmed.terms.reserve(size);
  copy_corner(*this, terms.data(), terms.size(), 0, trimmed);
  trimmed.charge(change, *this);
  if (trimmed.measure()) *this = std::move(trimmed);
}

}  // namespace checker::dense
