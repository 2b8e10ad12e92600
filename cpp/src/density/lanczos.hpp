// The least eigenvector of a sparse symmetric matrix of norm at most 1. Nothing here is trusted.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "density/matrix.hpp"
#include "infimum/device.hpp"

namespace infimum::density {

// The vectors of the recurrence beta_j v_(j+1) = (A - alpha_j) v_j - beta_(j-1) v_(j-1), wherever they are
// stored. Only two are kept: running the same steps again gives the same vectors, bit for bit.
class LanczosVectors {
 public:
  static constexpr int kMostSteps = 32;

  LanczosVectors() = default;
  LanczosVectors(const LanczosVectors&) = delete;
  LanczosVectors& operator=(const LanczosVectors&) = delete;
  virtual ~LanczosVectors() = default;

  // Starts from a unit vector, whose length selects the leading block of the matrix.
  virtual void start(const std::vector<double>& first) = 0;
  // Takes up to kMostSteps steps. With `weights`, adds weights[j] v_j to the combination at each.
  virtual void advance(int steps, double* alpha, double* beta, const double* weights) = 0;
  virtual std::vector<double> combination() = 0;
};

// A product writes the leading block's entries of its result. Both arrays are padded with zeros to `length`,
// a whole number of slices.
using Product = std::function<void(const double* x, double* result)>;

std::unique_ptr<LanczosVectors> vectors_in_memory(std::size_t length, Product multiply);
// Copies the matrix to the device once; after that only two numbers per step come back.
std::unique_ptr<LanczosVectors> vectors_on_device(const SlicedMatrix& matrix, Device& device);

// The eigenvalues within this of the least are not told apart.
constexpr double kResidualTolerance = 1e-11;

struct Goal {
  double cutoff;  // eigenvalues above it are of no interest
  double tolerance = kResidualTolerance;
  double budget = kInfinity;  // steps, after which to hand over to another method if time allows
};

struct Proposal {
  std::vector<double> vector{};  // of unit length; empty if there is none below the cutoff
  bool converged = true;
  double estimate = kInfinity;  // instead of a vector, once the budget is spent: the least Ritz value
};

// Near the deadline it settles for the vector reached. Otherwise the cutoff decides only whether there is
// a vector, not which.
Proposal lanczos(LanczosVectors& vectors, int order, const Goal& goal, Monitor& monitor);

// A fixed, random unit vector. It meets every symmetry class, which a lower degree's eigenvector would not.
std::vector<double> random_direction(int order);

// Divides by the length, and returns it.
double normalise(std::vector<double>& vector);

}  // namespace infimum::density
