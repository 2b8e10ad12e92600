// Every kernel, as X(entry point, struct).
#pragma once

#include "lanczos.cuh"
#include "model.cuh"
#include "optimiser.cuh"
#include "sampler.cuh"
#include "spectrum.cuh"
#include "thread.cuh"

#define INFIMUM_DEVICE_KERNELS(X)          \
  X(fold, Fold)                            \
  X(sparse_product, SparseProduct)         \
  X(orthogonalise, Orthogonalise)          \
  X(normalise, Normalise)                  \
  X(model_features, ModelFeatures)         \
  X(model_roots, ModelRoots)               \
  X(model_losses, ModelLosses)             \
  X(weight_gradient, WeightGradient)       \
  X(feature_pulls, FeaturePulls)           \
  X(anchor_gradient, AnchorGradient)       \
  X(kernel_matrices, KernelMatrices)       \
  X(cholesky_column, CholeskyColumn)       \
  X(invert_factors, InvertFactors)         \
  X(block_product, BlockProduct)           \
  X(root_grams, RootGrams)                 \
  X(penalised_gradient, PenalisedGradient) \
  X(optimiser_step, OptimiserStep)         \
  X(move_anchors, MoveAnchors)             \
  X(pair_spectra, PairSpectra)             \
  X(coefficients, Coefficients)            \
  X(draw_frequencies, DrawFrequencies)     \
  X(count_frequencies, CountFrequencies)   \
  X(list_frequencies, ListFrequencies)
