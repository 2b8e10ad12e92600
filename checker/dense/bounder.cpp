#include "dense/bounder.hpp"

#include <utility>

#include "dense/quadratic.hpp"

namespace checker::dense {
namespace {

// These only decide the speed and the memory.
constexpr double kDropShare = 1.5e-3;  // of the terms beyond the quadratic, which a patch may lose
constexpr double kFirstShare = 1e-4;   // of a periodic function's size, for its first patch
constexpr size_t kFirstTerms = 30000;  // of that patch, unless it is a leaf's
constexpr size_t kMostTerms = size_t{1} << 25U;
constexpr size_t kDeepest = 4096;
constexpr size_t kMostPieces = 12;  // of an axis, for the control points

// For a bound below its error. Bisecting the box is cheaper than a fresh patch, unless the error is large
// beside the `rest`, which is what bisection shrinks.
bool error_decides(double bound, double error, double rest) {
  return bound + error >= 0 && error > 0.1 * rest;
}

bool encloses(const Sides& outer, const Sides& inner) {
  return std::ranges::equal(outer, inner, [](Interval a, Interval b) { return a.holds(b); });
}

}  // namespace

void DenseBounder::enter(const Sides& box) {
  while (!path_.empty() && !encloses(path_.back().box, box)) path_.pop_back();
  if (path_.size() > kDeepest) path_.erase(path_.begin(), path_.begin() + kDeepest / 2);
  if (path_.empty() || path_.back().box != box) path_.push_back({box, false, {}});
}

void DenseBounder::inherit(Level& level, const Level& parent) {
  const Patch* patch = parent.patch ? &*parent.patch : nullptr;
  for (size_t l = 0; patch != nullptr && l < level.box.size(); ++l) {
    if (level.box[l] == parent.box[l]) continue;
    level.patch = patch->narrowed(l, parent.box[l], level.box[l]);
    patch = level.patch ? &*level.patch : nullptr;
  }
}

// Whether a fresh patch has replaced this one, with less than half its error.
bool DenseBounder::renew(Patch& patch, const Sides& box, double aim) {
  std::optional<Patch> fresh = expander_.expand(box, aim, kMostTerms);
  if (!fresh || !(2 * fresh->error < patch.error)) return false;
  patch = std::move(*fresh);
  return true;
}

void DenseBounder::make_patch(Level& level, bool has_children) {
  if (!level.patch) {
    const bool periodic = !expander_.polynomial();
    level.patch = expander_.expand(level.box, periodic ? kFirstShare * expander_.size() : 0,
                                   periodic && has_children ? kFirstTerms : kMostTerms);
  }
  if (!level.patch || !has_children) return;
  Patch& patch = *level.patch;
  double scale = Quadratic(patch).rest() + 1e-10 * patch.variation;
  if (patch.error > 0.3 * scale && renew(patch, level.box, kDropShare * scale + kTiny))
    scale = Quadratic(patch).rest();
  // Control points see terms cancel, which leaves about the root of their number.
  const double cancelled = std::max(1.0, std::sqrt(static_cast<double>(patch.terms.size())) / 32);
  patch.trim(kDropShare * scale / cancelled);
}

// Patches are made only when a step needs them, since a thread passes over most of the tree.
Patch* DenseBounder::patch_on(const Sides& box) {
  enter(box);
  size_t held = 0;
  Patch* patch = nullptr;
  for (size_t i = 0; i < path_.size(); ++i) {
    Level& level = path_[i];
    if (!std::exchange(level.tried, true)) {
      if (i > 0) inherit(level, path_[i - 1]);
      if (i > 0 && held > kMostTerms) path_[i - 1].patch.reset();
      make_patch(level, i + 1 < path_.size());
    }
    patch = level.patch ? &*level.patch : nullptr;
    if (patch != nullptr) held += patch->terms.size();
  }
  return patch;
}

bool DenseBounder::leaf(const Sides& box, std::span<const double> hint) {
  Patch* patch = patch_on(box);
  const auto shifts = hint.size() == 2 * box.size() ? hint.last(box.size()) : hint.first(0);
  while (patch != nullptr) {
    Quadratic quadratic(*patch);
    double bound = quadratic.separable_bound();
    if (bound < patch->error) bound = std::max(bound, quadratic.convex_bound(shifts, patch->error));
    if (bound >= patch->error) return true;
    require(!refute_ || quadratic.attained() >= -patch->error,
            "the claim is false: the function passes the claimed bound there");
    double control = -kInfinity;
    for (size_t pieces = 3; pieces <= kMostPieces && control < patch->error; pieces *= 2)
      control = std::max(control, net_.bound(*patch, pieces));
    if (control >= patch->error) return true;
    const bool decides = control >= -patch->error || error_decides(bound, patch->error, quadratic.rest());
    if (!decides || !renew(*patch, box, patch->error / 1024)) break;
  }
  return false;
}

// |T_k'| <= k^2, so the slope is within sum k^2 |terms[w]| of the linear term, where w runs over the others.
bool DenseBounder::face(const Sides& box, size_t axis, bool upper) {
  if (box[axis].lo == box[axis].hi) return true;
  Patch* patch = expander_.polynomial() ? patch_on(box) : nullptr;
  while (patch != nullptr) {
    const Patch::Axis& own = patch->axes[axis];
    const double linear = own.length > 1 ? patch->terms[patch->stride(axis)] : 0;
    double all = 0;
    for (size_t k = 1; k < own.length; ++k) all += static_cast<double>(k * k) * own.slabs[k];
    const double rest = add_up(safely(all), -std::abs(linear));
    const double bound = add_down(upper ? -linear : linear, -rest);
    if (bound >= own.slope_error) return true;
    if (!error_decides(bound, own.slope_error, rest) || !renew(*patch, box, patch->error / 1024)) break;
  }
  return false;
}

}  // namespace checker::dense
