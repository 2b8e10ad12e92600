#include "bound/squares/branching.hpp"

namespace infimum::fitting {
namespace {

// No cut removes the loss at a pole or a jump. After so many tries, each more halves that axis's claim.
constexpr int kFreeFailures = 6;

bool cut(FitRegion& region, int axis, double point) {
  if (!(region.box.lower[axis] < point && point < region.box.upper[axis])) return false;
  region.axis = axis;
  region.point = point;
  return true;
}

// By magnitude, if the axis spans several.
bool halve(FitRegion& region, int axis) {
  const double lower = region.box.lower[axis];
  const double upper = region.box.upper[axis];
  const double mean = std::sqrt(std::abs(lower)) * std::sqrt(std::abs(upper));
  const bool wide = lower > 0 ? upper > 4 * lower : upper < 0 && lower < 4 * upper;
  return cut(region, axis, wide ? std::copysign(mean, lower) : midpoint(lower, upper));
}

}  // namespace

bool trim(FitRegion& region, int axis) {
  const double lower = region.box.lower[axis];
  const double upper = region.box.upper[axis];
  const double x = region.x[axis];
  const double far = x - lower > upper - x ? lower : upper;
  return cut(region, axis, 0) || cut(region, axis, 0.8 * x + 0.2 * far) || halve(region, axis);
}

void cut_widest(FitRegion& region, const Box& whole) {
  region.axis = -1;
  double most = 0;
  for (int l = 0; l < whole.dimension(); ++l) {
    const double share = (0.5 * region.box.upper[l] - 0.5 * region.box.lower[l]) /
                         (0.5 * whole.upper[l] - 0.5 * whole.lower[l] + kUnderflow);
    if (share > most && halve(region, l)) most = share;
  }
}

void cut_weakest(FitRegion& region, const Losses& losses, const std::vector<int>& linear, double goal) {
  if (region.last_axis >= 0) {
    FitRegion::History& last = region.cuts[region.last_axis];
    last.failures = losses.axes[region.last_axis] / goal > 0.9 * last.loss ? last.failures + 1 : 0;
  }
  double most = 0;
  for (int l = 0; l < region.box.dimension(); ++l) {
    const double score = std::ldexp(losses.axes[l], std::min(kFreeFailures - region.cuts[l].failures, 0));
    if (score > most && (std::ranges::binary_search(linear, l) ? trim(region, l) : halve(region, l)))
      most = score;
  }
  if (region.axis < 0) return;
  region.cuts[region.axis].loss = static_cast<float>(std::min(1e30, losses.axes[region.axis] / goal));
}

Branch take_cut(const FitRegion& region) {
  if (region.axis < 0) return {};
  const auto child = [&](std::vector<double> Box::* ends) {
    auto part = std::make_unique<FitRegion>();
    part->box = region.box;
    (part->box.*ends)[region.axis] = region.point;
    part->x = region.x;
    part->cuts = region.cuts;
    part->last_axis = region.axis;
    return part;
  };
  return {.step = Step::split,
          .axis = region.axis,
          .point = region.point,
          .first = child(&Box::upper),
          .second = child(&Box::lower)};
}

}  // namespace infimum::fitting
