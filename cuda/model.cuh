// The values of an anchored model on a batch of points, the loss, and its gradient.
#pragma once

#include "kernel/arithmetic.hpp"
#include "thread.cuh"

namespace infimum::kernels {

// A model, some points, and the arrays that pass from one kernel to the next.
struct ModelBatch {
  Index dimension;
  Index blocks;
  Index block_size;  // anchors per block
  Index rank;
  Index points;
  Index tile;  // turns holds tiles x axes x tile
  const double* scales;
  const int* mirrors;     // blocks x axes
  const double* anchors;  // anchors x axes
  const double* weights;  // roots x block_size
  const double* turns;
  double* features;  // points x anchors: K(t, z)
  double* roots;     // points x roots: the functions whose squares add up to g
  double* slopes;    // per point: the loss's derivative in g
  double* pulls;     // points x anchors: its derivative in the feature

  INFIMUM_SHARED Index anchor_count() const { return blocks * block_size; }
  INFIMUM_SHARED Index root_count() const { return blocks * rank; }

  INFIMUM_SHARED double factor(Index point, Index anchor, Index axis, double* slope) const {
    return kernel::kernel_factor(scales[axis], mirrors[anchor / block_size * dimension + axis],
                                 turns[(point / tile * dimension + axis) * tile + point % tile],
                                 anchors[anchor * dimension + axis], slope);
  }

  // The feature without one axis, or with all of them.
  INFIMUM_SHARED double product(Index point, Index anchor, Index left_out = -1) const {
    double result = 1;
    double slope = 0;
    for (Index axis = 0; axis < dimension; ++axis) {
      if (axis != left_out) result *= factor(point, anchor, axis, &slope);
    }
    return result;
  }
};

// An item is a point and an anchor.
struct ModelFeatures {
  static constexpr const char* kName = "model_features";
  Index count;
  ModelBatch model;

  INFIMUM_SHARED void operator()(Index item) const {
    model.features[item] = model.product(item / model.anchor_count(), item % model.anchor_count());
  }
};

// An item is a point and a root.
struct ModelRoots {
  static constexpr const char* kName = "model_roots";
  Index count;
  ModelBatch model;

  INFIMUM_SHARED void operator()(Index item) const {
    const double* weights = model.weights + item % model.root_count() * model.block_size;
    const double* features = model.features + item / model.rank * model.block_size;
    double sum = 0;
    for (Index k = 0; k < model.block_size; ++k) sum += weights[k] * features[k];
    model.roots[item] = sum;
  }
};

// The value of g at a point, and that point's loss.
struct ModelLosses {
  static constexpr const char* kName = "model_losses";
  Index count;
  ModelBatch model;
  kernel::PointLoss loss;
  const double* targets;
  double* losses;

  INFIMUM_SHARED void operator()(Index point) const {
    const double* roots = model.roots + point * model.root_count();
    double value = 0;
    for (Index root = 0; root < model.root_count(); ++root) value += roots[root] * roots[root];
    losses[point] = kernel::point_loss(loss, value + loss.offset - targets[point], model.slopes + point);
  }
};

// Adds to the derivative in one weight.
struct WeightGradient {
  static constexpr const char* kName = "weight_gradient";
  Index count;
  ModelBatch model;
  double* gradient;

  INFIMUM_SHARED void operator()(Index weight) const {
    const Index root = weight / model.block_size;
    const Index anchor = root / model.rank * model.block_size + weight % model.block_size;
    double sum = 0;
    for (Index point = 0; point < model.points; ++point) {
      sum += model.slopes[point] * model.roots[point * model.root_count() + root] *
             model.features[point * model.anchor_count() + anchor];
    }
    gradient[weight] += 2 * sum;
  }
};

// An item is a point and an anchor.
struct FeaturePulls {
  static constexpr const char* kName = "feature_pulls";
  Index count;
  ModelBatch model;

  INFIMUM_SHARED void operator()(Index item) const {
    const Index block = item / model.block_size % model.blocks;
    const double* weights = model.weights + block * model.rank * model.block_size + item % model.block_size;
    const double* roots = model.roots + item / model.block_size * model.rank;
    double sum = 0;
    for (Index j = 0; j < model.rank; ++j) sum += weights[j * model.block_size] * roots[j];
    model.pulls[item] = 2 * model.slopes[item / model.anchor_count()] * sum;
  }
};

// Adds to the derivative in one coordinate of one anchor.
struct AnchorGradient {
  static constexpr const char* kName = "anchor_gradient";
  Index count;
  ModelBatch model;
  double* gradient;

  INFIMUM_SHARED void operator()(Index item) const {
    const Index anchor = item / model.dimension;
    const Index axis = item % model.dimension;
    double sum = 0;
    for (Index point = 0; point < model.points; ++point) {
      const Index feature = point * model.anchor_count() + anchor;
      double slope = 0;
      const double own = model.factor(point, anchor, axis, &slope);
      // An odd factor vanishes on the faces of the box, where it cannot be divided out.
      const double others = own != 0 ? model.features[feature] / own : model.product(point, anchor, axis);
      sum += model.pulls[feature] * slope * others;
    }
    gradient[item] += sum;
  }
};

}  // namespace infimum::kernels
