#include "infimum/least_squares.hpp"

#include <string>

#include "fit/model.hpp"

namespace infimum {
namespace {

fitting::Sheet sheet_of(const LeastSquares& f) {
  fitting::Sheet sheet(f.rows());
  std::vector<int> moved;
  for (fitting::Node node : f.residual().nodes()) {
    if (node.operation == fitting::Operation::constant) {
      moved.push_back(sheet.constant(node));
    } else if (node.operation != fitting::Operation::variable) {
      node.left = moved[node.left];
      node.right = moved[node.right];
      moved.push_back(sheet.add(node));
    } else if (node.integer < f.dimension()) {
      moved.push_back(sheet.parameter(node.integer));
    } else {
      std::vector<double> numbers(f.rows());
      for (std::size_t row = 0; row < f.rows(); ++row)
        numbers[row] = f.table()[row * f.columns() + node.integer - f.dimension()];
      moved.push_back(sheet.column({std::move(numbers)}));
    }
  }
  sheet.residual = moved.back();
  return sheet;
}

}  // namespace

LeastSquares::LeastSquares(const Expression& residual, int columns, std::vector<double> table)
    : LeastSquares(Formula(residual), columns, std::move(table)) {}

LeastSquares::LeastSquares(Formula residual, int columns, std::vector<double> table)
    : residual_(std::move(residual)), columns_(columns), table_(std::move(table)) {
  using std::to_string;
  if (columns < 1 || table_.empty()) throw InputError("a fit needs at least one row and one column of data");
  if (table_.size() % columns != 0) {
    throw InputError("the table's " + to_string(table_.size()) + " numbers do not fill rows of " +
                     to_string(columns));
  }
  const int parameters = residual_.dimension() - columns;
  if (parameters < 1 || parameters > kMaxParameters) {
    throw InputError("a fit needs from 1 to " + to_string(kMaxParameters) +
                     " parameters, but the residual has " + to_string(residual_.dimension()) +
                     " variables for them and " + to_string(columns) + " columns");
  }
  for (std::size_t k = 0; k < table_.size(); ++k) {
    if (std::isfinite(table_[k])) continue;
    throw InputError("the table's entry in row " + to_string(k / columns + 1) + " and column " +
                     to_string(k % columns + 1) + " is not finite");
  }
  std::vector<fitting::Sheet> sheets;
  sheets.push_back(sheet_of(*this));
  model_ = std::make_shared<const fitting::Model>(parameters, std::move(sheets));
}

double LeastSquares::value(const double* x, double* gradient) const { return model_->value(x, gradient); }

Interval LeastSquares::enclose(const double* x) const { return model_->enclose(x); }

void LeastSquares::residuals(const double* x, double* values, double* jacobian) const {
  model_->residuals(x, values, jacobian);
}

}  // namespace infimum
