#include "bound/dense/control_net.hpp"

#include <algorithm>
#include <memory>
#include <utility>

namespace infimum {
namespace {

// With one piece the control points are Bernstein's coefficients. More pieces are tighter and dearer.
constexpr int kPieces = 3;
// The net may have many more points than the patch has terms. Past this much work, the sizes bound the rest.
constexpr std::uint64_t kNetWorkPerTerm = 200;
constexpr std::uint64_t kMaxNetWork = 200'000'000;
constexpr std::uint64_t kWorkPerBlend = 50;

}  // namespace

// A polynomial's coefficient of B_i is its blossom at the knots inside the support of B_i. That of t^j is the
// mean of the products of j of those knots.
const ControlNet::Spline& ControlNet::spline(int length) {
  using Row = std::array<double, kMaxBlendLength>;
  Spline& spline = splines_[length];
  if (spline.count > 0) return spline;
  const int pieces = length == 2 ? 1 : kPieces;
  spline.count = length + pieces - 1;
  spline.weights.resize(length * kMaxBlendRows);
  std::array<Row, kMaxBlendLength> powers{};  // T_k = sum_j powers[k][j] t^j, in exact whole numbers
  powers[0][0] = powers[1][1] = 1;
  for (int k = 2; k < length; ++k) {
    for (int j = 0; j <= k; ++j) powers[k][j] = (j > 0 ? 2 * powers[k - 1][j - 1] : 0) - powers[k - 2][j];
  }
  for (int i = 0; i < static_cast<int>(spline.count); ++i) {
    Row sums{1};
    Row counts{1};
    for (int r = 1; r < length; ++r) {
      // The knots are these rounded numbers, which are symmetric about 0.
      const double knot = (2.0 * std::clamp(i + r + 1 - length, 0, pieces) - pieces) / pieces;
      for (int j = r; j > 0; --j) {
        sums[j] += knot * sums[j - 1];
        counts[j] += counts[j - 1];
      }
    }
    for (int j = 0; j < length; ++j) sums[j] /= counts[j];
    for (int k = 0; k < length; ++k) {
      double& weight = spline.weights[k * kMaxBlendRows + i];
      double size = 0;
      for (int j = k % 2; j <= k; j += 2) {
        weight += powers[k][j] * sums[j];
        size += std::abs(powers[k][j]);
      }
      // The products of knots are at most 1 and pass at most 3 length roundings on their way into the weight.
      // A blend then takes at most length + 1.
      spline.error = std::max(spline.error, gamma(3 * length) * size + gamma(length + 1) * std::abs(weight));
    }
  }
  return spline;
}

double ControlNet::bound(Patch& patch, double enough, bool thorough) {
  point_.clear();
  levels_.clear();
  work_ = 0;
  dimension_ = patch.dimension();
  thorough_ = thorough;
  std::size_t inner = patch.size();
  allowance_ = std::min(kNetWorkPerTerm * inner, kMaxNetWork);
  std::size_t offset = 0;
  for (int axis = 0; axis < dimension_; ++axis) {
    const std::size_t length = patch.axes[axis].length;
    if (length > kMaxBlendLength) return -kInfinity;
    if (length == 1) continue;
    inner /= length;
    levels_.push_back({axis, &spline(patch.axes[axis].length), length, inner, offset});
    offset += blend_stride(inner) * levels_.back().spline->count;
  }
  // The weights of an axis of length n are below n^8, so a control point is far from overflow.
  if (levels_.empty() || !(patch.variation < 0x1p500)) return -kInfinity;
  // Rows start on cache lines, so that no vector straddles two.
  constexpr std::size_t kLine = 64;
  scratch_.resize(std::max(scratch_.size(), offset + kTensorPadding + kLine / sizeof(double)));
  void* start = scratch_.data();
  std::size_t room = scratch_.size() * sizeof(double);
  rows_ = static_cast<double*>(std::align(kLine, offset * sizeof(double), start, room));
  constant_ = std::exchange(patch.coefficients[0], 0.0);
  lower_ = kInfinity;
  ceiling_ = add_up(enough, -constant_);
  descend(0, patch.coefficients.get(), patch.variation, kUnderflow);
  patch.coefficients[0] = constant_;
  return add_down(constant_, lower_);
}

// The polynomial with these terms, whose sizes were added up to `size`, is within `error` of the one meant.
// The B_i are a partition of unity, so errors add up on the way down and are never magnified. The recursion
// is as deep as the patch has long axes.
// NOLINTNEXTLINE(misc-no-recursion)
void ControlNet::descend(std::size_t depth, const double* terms, double size, double error) {
  Level& level = levels_[depth];
  const Spline& spline = *level.spline;
  const std::size_t stride = blend_stride(level.inner);
  double* rows = rows_ + level.offset;
  std::array<double, kMaxBlendRows> sizes;   // NOLINT(cppcoreguidelines-pro-type-member-init)
  std::array<double, kMaxBlendRows> bounds;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  kernels_.blend({terms, 1, level.length, level.inner}, spline.weights.data(), spline.count, stride, rows,
                 sizes.data());
  work_ += kWorkPerBlend + spline.count * level.length * level.inner / 8;
  // The factor covers the roundings of `size`, a sum of fewer than 2^40 numbers, and of these errors.
  error += 1.001 * spline.error * size;
  // The other terms' size is the row's sum, of `inner` roundings, less the first. Five more are made here.
  const double share = 1 + gamma(static_cast<double>(level.inner) + 8);
  double least = kInfinity;
  std::size_t first = 0;
  for (std::size_t i = 0; i < spline.count; ++i) {
    const double mean = rows[i * stride];
    bounds[i] = (mean + std::abs(mean)) - (share * sizes[i] + 1.001 * error);
    first = bounds[i] < least ? i : first;
    least = std::min(least, bounds[i]);
  }
  const auto spent = [&] { return work_ > allowance_ || !(thorough_ || point_.empty()); };
  if (least >= ceiling_ || level.inner == 1 || spent()) {
    lower_ = std::min(lower_, least);
    if (least >= ceiling_ || level.inner > 1) return;
    ceiling_ = least;
    level.chosen = first;
    point_.assign(dimension_, 0.0);
    for (const Level& one : levels_) point_[one.axis] = one.spline->weights[kMaxBlendRows + one.chosen];
    return;
  }
  // The lowest goes first, to bring the ceiling down.
  for (std::size_t k = 0, i = first; k < spline.count; ++k, i = i + 1 < spline.count ? i + 1 : 0) {
    if (bounds[i] >= ceiling_ || spent()) {
      lower_ = std::min(lower_, bounds[i]);
    } else {
      level.chosen = i;
      descend(depth + 1, rows + i * stride, sizes[i], error);
    }
  }
}

}  // namespace infimum
