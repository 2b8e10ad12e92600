#include "bound/dense/branching.hpp"

#include "series/product_sum.hpp"

namespace infimum {
namespace {

bool divisible(const Box& box, int axis) {
  const double middle = midpoint(box.lower[axis], box.upper[axis]);
  return box.lower[axis] < middle && middle < box.upper[axis];
}

}  // namespace

int fastest_axis(const Series& series, const Box& box) {
  int best = -1;
  double most = 0;
  for (int axis = 0; axis < box.dimension(); ++axis) {
    const Factors& factors = series.products().level(axis).factors;
    const double frequency =
        factors.kind == FactorKind::wave ? std::max(-factors.keys.front(), factors.keys.back()) : 1;
    const double phase = frequency * (box.upper[axis] - box.lower[axis]);
    if (phase > most && divisible(box, axis)) {
      best = axis;
      most = phase;
    }
  }
  return best;
}

int heaviest_axis(const Patch& patch, const Box& box) {
  int best = -1;
  double most = 0;
  const double* slabs = patch.slabs.data();
  for (int axis = 0; axis < patch.dimension(); slabs += patch.axes[axis++].length) {
    double mass = 0;
    for (int k = 1; k < patch.axes[axis].length; ++k) mass += slabs[k];
    if (mass > most && divisible(box, axis)) {
      best = axis;
      most = mass;
    }
  }
  return best;
}

}  // namespace infimum
