// A polynomial that stands for a function on one box.
#pragma once

#include <optional>

#include "dense/factors.hpp"

namespace checker::dense {

// p(t) = sum_w terms[w] T_w(t) in row-major order, for t in [-1, 1]^d, with |f - p| <= error.
struct Patch {
  struct Axis {
    size_t length;
    double slope_error;         // bounds the derivative of f - p in this t_l
    std::vector<double> slabs;  // for each k, the computed sum of |terms[w]| over the w != 0 with w_l = k
  };

  std::vector<Axis> axes;
  std::vector<double> terms;
  double error = 0;
  double variation = 0;  // at least the sum of |terms[w]| over all w != 0

  // The distance between neighbours along the axis.
  size_t stride(size_t axis) const;
  // Sets the slabs and the variation. Returns whether the numbers are finite, with room to spare.
  bool measure();
  // The patch with one side replaced by a part of it.
  std::optional<Patch> narrowed(size_t axis, Interval side, Interval part) const;
  // May drop the highest degrees, up to a total size of `budget`.
  void trim(double budget);

 private:
  void charge(double change, const Patch& shape);
};

// In plain floating point.
double sum_of_sizes(const double* numbers, size_t count);

// to[i step] += factor from[i from_step] for i < count.
template <class Number>
void add_multiple(Number* to, Number factor, const Number* from, size_t count, size_t step = 1,
                  size_t from_step = 1) {
  for (size_t i = 0; i < count; ++i) to[i * step] = to[i * step] + factor * from[i * from_step];
}

}  // namespace checker::dense
