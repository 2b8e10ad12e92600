// A fit of a model to a table of data:
//
//   const auto v = infimum::variables(4);  // the parameters a and b, then the columns t and y
//   const infimum::LeastSquares f(v[0] * exp(-v[1] * v[2]) - v[3], 2, {0, 2.1, 1, 1.2, 2, 0.8, 3, 0.4});
//   const infimum::Result result = infimum::minimize(f, {{0, 0}, {10, 5}});
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "infimum/formula.hpp"

namespace infimum {

namespace fitting {
class Model;
}

// f(x) = the sum of residual(x, row)^2 over the rows of a table.
class LeastSquares : public Function {
 public:
  static constexpr int kMaxParameters = 64;

  // The residual's variables are the parameters, and then the `columns` entries of a row. `table` holds one
  // row after another. Throws InputError unless the sizes fit and all entries are finite.
  LeastSquares(Formula residual, int columns, std::vector<double> table);
  LeastSquares(const Expression& residual, int columns, std::vector<double> table);

  int dimension() const override { return residual_.dimension() - columns_; }
  double value(const double* x, double* gradient) const override;
  Interval enclose(const double* x) const override;

  std::size_t rows() const { return table_.size() / columns_; }
  int columns() const { return columns_; }
  const Formula& residual() const { return residual_; }
  const std::vector<double>& table() const { return table_; }
  // Writes the rows() residuals in plain floating point, and unless `jacobian` is null, the gradient of each
  // in turn.
  void residuals(const double* x, double* values, double* jacobian = nullptr) const;

  // Not part of the supported interface.
  const fitting::Model& model() const { return *model_; }

 private:
  Formula residual_;
  int columns_;
  std::vector<double> table_;
  std::shared_ptr<const fitting::Model> model_;
};

}  // namespace infimum
