// The multi-indices of total degree at most k.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace infimum::density {

// Rows are sorted by total degree, so the basis of a lower degree is a prefix. They form a tree: a row is
// its parent with one more axis switched on, which comes before all of the parent's axes. Row 0 is the
// zero index. Storage is independent of the dimension.
class IndexSet {
 public:
  struct Row {
    int parent;
    int axis;    // the first axis with a non-zero index; the dimension in row 0
    int degree;  // the index on that axis
    int total;
  };

  // Memory per row, lookup table included.
  static constexpr double kBytesPerRow = sizeof(Row) + sizeof(std::uint64_t) + 4 * sizeof(int);

  // binomial(dimension + degree, degree), rounded; may be infinite.
  static double count(int dimension, int degree);

  // The key of an index is sum_i index_i * axis_key(i), modulo 2^64.
  static std::uint64_t axis_key(int axis);

  IndexSet(int dimension, int degree);

  int dimension() const { return dimension_; }
  // The number of rows of total degree at most `degree`.
  int size(int degree) const { return sizes_[degree]; }
  const Row& operator[](int row) const { return rows_[row]; }
  std::uint64_t key(int row) const { return keys_[row]; }

  // Writes the non-zero entries of a row's index into `index`.
  void scatter(int row, int* index) const;

  // The row with this key, which must be that of an index in the basis. The constructor has checked
  // that these keys are distinct, so the answer is exact.
  int find(std::uint64_t key) const {
    std::size_t slot = key >> shift_;
    while (keys_[slots_[slot]] != key) slot = (slot + 1) & (slots_.size() - 1);
    return slots_[slot];
  }

 private:
  void build_lookup();

  int dimension_;
  unsigned shift_ = 0;
  std::vector<Row> rows_;
  std::vector<std::uint64_t> keys_;
  std::vector<int> sizes_;
  std::vector<int> slots_;
};

}  // namespace infimum::density
