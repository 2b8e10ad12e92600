// Two convex functions of many arguments that are not convex operation by operation: the norm
// sqrt(c_0 + sum c_i a_i^2), and log(c_0 + sum c_i exp a_i).
#pragma once

#include <optional>

#include "bound/constrained/projection.hpp"

namespace infimum::constrained {

class Cone {
 public:
  // Nothing if the column has neither form.
  static std::optional<Cone> of(const lifted::Program& program, int column);

  int column() const { return column_; }
  const std::vector<int>& arguments() const { return arguments_; }

  // weight * z + sum slopes_i a_i >= least
  struct Plane {
    double weight = 0;
    std::vector<double> slopes{};
    double least = 0;
  };
  // In floating point, at a point that has a value for each column.
  std::optional<Plane> tangent(std::span<const double> point) const;

  // A plane that is proved, with about these slopes and this weight. `numbers` are what a checker needs.
  struct Support {
    Interval weight;
    std::vector<double> slopes;
    double least;
    std::vector<double> numbers;
  };
  Support support(const Plane& plane) const;

 private:
  Cone(int column, const Column& sum, bool is_norm) : column_(column), sum_(&sum), is_norm_(is_norm) {}

  Support norm_support(const Plane& plane) const;
  Support log_sum_support(const Plane& plane) const;

  int column_;
  const Column* sum_;
  bool is_norm_;
  std::vector<int> arguments_;
};

}  // namespace infimum::constrained
