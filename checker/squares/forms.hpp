// Affine forms of a model's steps, on some rows at a time.
#pragma once

#include "squares/model.hpp"

namespace checker::squares {

inline constexpr double kUnit = 0x1p-53;
// Added to errors, for underflow.
inline constexpr double kTiny = 0x1p-340;

// Holds the numbers whose roundings are `lo` and `hi`, unless these have overflowed or underflowed.
inline Interval unrounded(double lo, double hi) {
  return {lo - std::abs(lo) * (2 * kUnit), hi + std::abs(hi) * (2 * kUnit)};
}

// Holds a b, and is quicker than its narrowest enclosure.
[[gnu::always_inline]] inline Interval times(Interval a, Interval b) {
  const double p = a.lo * b.lo, q = a.lo * b.hi, r = a.hi * b.lo, s = a.hi * b.hi;
  const double lo = std::min(std::min(p, q), std::min(r, s)), hi = std::max(std::max(p, q), std::max(r, s));
  if (!(std::isfinite(p + q + r + s) && std::min(std::abs(lo), std::abs(hi)) > 0x1p-900)) return a * b;
  return unrounded(lo, hi);
}

// Let t in [-1, 1]^q run over the sides of the parameters that are not linear. Where a step is defined, it
// lies in `range`, and within `error` of centre + slopes . t.
struct Form {
  Interval range;
  double centre = 0;
  double error = 0;
  double reach = 0;  // at least error + |slopes|_1
  double* slopes = nullptr;

  // Makes it the range alone.
  void flatten(size_t count);
};

class Forms {
 public:
  explicit Forms(const Model& model);

  // How many rows `evaluate` takes at most.
  size_t chunk() const { return chunk_; }
  // False if a step is defined nowhere on the box.
  bool evaluate(const Sides& box, size_t first_row, size_t count);
  // `row` counts from `first_row`.
  Form& at(size_t step, size_t row) { return forms_[step * chunk_ + (model_.tabular[step] != 0 ? row : 0)]; }

 private:
  const Model& model_;
  size_t chunk_;
  size_t loaded_ = SIZE_MAX;  // the first row of the inputs
  std::vector<Form> forms_;
  std::vector<double> slopes_;
};

}  // namespace checker::squares
