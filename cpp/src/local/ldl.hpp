// A = L D L' for a sparse symmetric matrix, with the pivots in an order that its pattern alone decides. That
// suits the regularised Newton systems of constrained problems, which are close to quasi-definite.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/monitor.hpp"

namespace infimum::local {

class SparseLdl {
 public:
  // `entries` lists the places that may be non-zero, in either triangle and maybe repeatedly.
  SparseLdl(int size, std::span<const std::pair<int, int>> entries);

  // False if the factor would take too much memory. Nothing else may be called then.
  bool fits() const { return !first_.empty(); }
  // The matrix is passed as an array of this length, in which slot() finds an entry of the pattern.
  std::size_t slots() const { return rows_.size(); }
  int slot(int i, int j) const;
  int diagonal(int i) const { return first_[rank_[i]]; }
  // The multiplications of one factorisation.
  std::uint64_t cost() const { return cost_; }

  // Factors the matrix plus diag(shift). Returns whether exactly `negative` pivots are negative and the
  // others positive; false too if the monitor stops it.
  bool factor(std::span<const double> matrix, std::span<const double> shift, int negative, Monitor& monitor);
  void solve(std::span<double> right_side);

 private:
  // An entry of L left of the diagonal.
  struct Use {
    int column;
    int slot;
  };

  std::vector<int> order_;  // the index that each pivot eliminates
  std::vector<int> rank_;   // its inverse
  std::vector<int> first_;  // column k has the slots from first_[k], its diagonal, up to first_[k + 1]
  std::vector<int> rows_;
  std::vector<int> first_use_;  // the same by rows
  std::vector<Use> uses_;
  std::vector<double> factor_;  // L D, with the inverses of the pivots on the diagonal
  std::vector<double> work_;
  std::uint64_t cost_ = 0;
};

}  // namespace infimum::local
