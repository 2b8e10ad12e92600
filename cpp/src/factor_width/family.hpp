// A point of the factor-width-k cone, as one positive definite matrix Y_J = L_J L_J' for each set J of k rows
// of a block. Sum(Y) adds each Y_J into its rows and columns.
//
// In a block, c1 sets hold a given row and c2 a given pair. The barrier is -sum of w log det Y_J, where the
// weight w is the largest c1 divided by the block's own. Its gradient at the split identity, Y_J = I / c1, is
// then one multiple of the identity in blocks of all sizes, so the usual central path is followed.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "core/monitor.hpp"
#include "core/thread_pool.hpp"
#include "factor_width/dense.hpp"
#include "factor_width/layout.hpp"

namespace infimum::factor_width {

// The most numbers that the matrices Y_J may hold together.
constexpr double kMaxFamilyEntries = 0x1p24;

class Family {
 public:
  // A block with fewer than `width` rows is one set.
  Family(const std::vector<Block>& blocks, std::size_t width, ThreadPool& pool, Monitor& monitor);

  // Returns to the split identity.
  void reset();
  // Finds the barrier's Newton direction among those whose Sum is orthogonal to the basis, and returns the
  // Newton decrement. Nothing if the equations are singular or the monitor has stopped.
  std::optional<double> find_direction(const Basis& basis);
  // Moves to the barrier's minimum along that direction. False if there is none.
  bool follow_direction();
  // Sum(Y), packed.
  std::vector<double> sum() const;
  // The largest s that leaves every matrix of the split of I - s direction semidefinite.
  double longest_step(const std::vector<double>& direction);

 private:
  struct Group {
    Block block;
    std::size_t width;
    double per_row;   // c1
    double per_pair;  // c2
    double weight;
  };
  struct Set {
    std::size_t group;
    std::size_t rows;    // where it starts in rows_ and eigenvalues_
    std::size_t matrix;  // where it starts in factors_ and directions_
  };
  using Range = std::function<void(std::size_t begin, std::size_t end, std::size_t lane)>;

  void add_sets(std::size_t group);
  std::size_t position(const Set& set, std::size_t i, std::size_t j) const;
  // Cuts 0..count into one range for each thread, unless `work` operations for each index are too few.
  void in_parallel(std::size_t count, std::size_t work, const Range& range);
  void append_rows(const Set& set, const Basis& basis, std::vector<double>& scratch,
                   std::vector<double>& rows) const;
  std::vector<double> gram(const Basis& basis);
  void set_direction(const Set& set, const std::vector<double>& multiplier, std::vector<double>& scratch);
  double slope(double step) const;

  ThreadPool& pool_;
  Monitor& monitor_;
  std::size_t width_ = 1;
  std::vector<Group> groups_;
  std::vector<Set> sets_;
  std::vector<std::size_t> rows_;
  std::vector<double> factors_;     // the L_J
  std::vector<double> directions_;  // the E_J, where Y_J moves along L_J E_J L_J'
  std::vector<double> eigenvalues_;
  std::vector<double> weights_;  // of each eigenvalue
  std::vector<double>
      start_scale_;  // per packed entry: the root of its weight in the Gram matrix at the start
  bool at_start_ = true;
};

}  // namespace infimum::factor_width
