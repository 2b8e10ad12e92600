// A proof that symmetric matrices are positive semidefinite.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "arithmetic/interval.hpp"

namespace checker {

// The lower triangle, by rows.
template <class Entry>
class Symmetric {
 public:
  explicit Symmetric(size_t n) : entries_(n * (n + 1) / 2) {}
  Entry& operator()(size_t i, size_t j) { return entries_[place(i, j)]; }
  const Entry& operator()(size_t i, size_t j) const { return entries_[place(i, j)]; }

 private:
  static size_t place(size_t i, size_t j) { return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j; }
  std::vector<Entry> entries_;
};

// Whether every member of `a` is proved positive semidefinite. The positive `weights` give each row's scale.
bool is_semidefinite(const Symmetric<Interval>& a, std::span<const double> weights);

}  // namespace checker
