// Patches from a function's own terms.
#pragma once

#include <map>
#include <span>
#include <tuple>

#include "dense/patch.hpp"
#include "tree/walk.hpp"

namespace checker::dense {

// f(x) = c_K + sum_(k < K) c_k prod_l axes[l].members[indices[k d + l]](x_l), with rows of indices in order.
struct Products {
  std::vector<Factors> axes;
  std::span<const int32_t> indices;
  // c_k is within numbers[3k + 2] of the Twofold in numbers[3k] and numbers[3k + 1], up to rounding these.
  std::span<const double> numbers;
};

class Expander {
 public:
  explicit Expander(const Products& f);

  bool polynomial() const { return polynomial_; }
  // The sum of the sizes of the coefficients, without the constant.
  double size() const { return size_; }
  // A patch that aims at this error; none if it would have more than `most` terms, or overflows.
  std::optional<Patch> expand(const Sides& box, double aim, size_t most);

 private:
  using Table = std::vector<Series<Twofold>>;

  size_t factor(size_t term, size_t axis) const { return f_.indices[term * f_.axes.size() + axis]; }
  template <class Number>
  void contract(const Patch& shape, size_t axis, size_t& term, std::vector<std::vector<Number>>& sums) const;
  template <class Number>
  void fill(Patch& patch, size_t size) const;

  const Products& f_;
  size_t count_;                // K
  std::vector<size_t> shared_;  // for each term, on how many first axes it has the factors of the next
  double roundings_ = 0;        // that a term goes through in `fill`
  double size_ = 0;
  bool polynomial_ = true;
  std::map<std::tuple<size_t, double, double, int>, Table> cache_;
  size_t cached_ = 0;
  std::vector<const Table*> tables_;  // of the current box
};

}  // namespace checker::dense
