// Chooses how to find the least eigenvector of a leading block. Nothing here is trusted.
#pragma once

#include "density/lanczos.hpp"

namespace infimum::density {

struct Eigenproblem {
  const SlicedMatrix& matrix;
  const IndexSet& basis;
  int order;
  double cutoff;       // eigenvalues above it are of no interest
  double spare_bytes;  // for a factorisation
  Device* device;      // null: the CPU
};

Proposal least_eigenvector(const Eigenproblem& problem, Monitor& monitor);

}  // namespace infimum::density
