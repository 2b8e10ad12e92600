// The eigenvalue problems behind the bounds of all degrees up to one.
#pragma once

#include <optional>
#include <vector>

#include "core/monitor.hpp"
#include "density/matrix.hpp"
#include "density/square.hpp"

namespace infimum::density {

// For each subset I of the variables, the best density q^2 prod_(i in I) (1 - t_i^2) of degree 2k is given by
// the least eigenvector of one matrix, on the basis of degree k - |I|. A lower k takes a leading block.
class Hierarchy {
 public:
  // `halves` lists the values of k, increasing. Throws InputError if even one thread would exceed the
  // memory limit.
  Hierarchy(const Polynomial& function, const Box& box, const std::vector<int>& halves,
            const UpperBoundSettings& settings);

  const Terms& terms() const { return terms_; }
  const IndexSet& basis() const { return *basis_; }
  // How many matrices fit in memory together.
  int matrices_in_memory() const;
  // What is left for each of that many workers, besides its matrix and vectors.
  double spare_bytes(int workers) const { return free_bytes_ / workers - worker_bytes_; }

  // Steps through the subsets by size, from the empty one. False after the last.
  bool next_subset(std::vector<int>& subset) const;
  // The matrix for the highest k; none if the monitor stops first.
  std::optional<SlicedMatrix> matrix(const std::vector<int>& subset, Monitor& monitor) const;
  Density density(const std::vector<int>& subset, std::vector<double> coefficients) const;

 private:
  AxisTables tables(const std::vector<int>& subset) const;

  Box box_;
  Measure measure_;
  int half_degree_;
  Terms terms_;
  std::vector<ProductTable> tables_;  // of the plain family, then of the second kind
  std::shared_ptr<const IndexSet> basis_;
  double width_ = 0;
  double free_bytes_ = 0;  // after what all workers share
  double worker_bytes_ = 0;
};

}  // namespace infimum::density
