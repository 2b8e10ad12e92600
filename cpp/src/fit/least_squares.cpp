#include "infimum/least_squares.hpp"

#include <numeric>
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

bool has_real_power(const Formula& formula) {
  return std::ranges::count(formula.nodes(), fitting::Operation::power, &fitting::Node::operation) > 0;
}

// One row's residual, in which a power with a whole exponent allows any base. The model's powers never do.
Formula row_of(const LeastSquares& f, std::size_t row) {
  std::vector<fitting::Node> nodes = f.residual().nodes();
  for (fitting::Node& node : nodes) {
    if (node.operation != fitting::Operation::variable || node.integer < f.dimension()) continue;
    const double entry = f.table()[row * f.columns() + node.integer - f.dimension()];
    node = {.value = entry, .range = exactly(entry)};
  }
  nodes = Formula(f.dimension(), std::move(nodes)).nodes();  // with the constants folded
  for (fitting::Node& node : nodes) {
    if (node.operation != fitting::Operation::power) continue;
    const auto [lower, upper] = nodes[node.right].range;
    const bool whole = lower == upper && lower == std::floor(lower) && std::abs(lower) <= 1e6;
    if (!whole || nodes[node.right].operation != fitting::Operation::constant) continue;
    node = {fitting::Operation::integer_power, node.left, node.left, static_cast<int>(lower)};
  }
  return {f.dimension(), std::move(nodes)};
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

double LeastSquares::value(const double* x, double* gradient) const {
  const double value = model_->value(x, gradient);
  if (!std::isnan(value) || !has_real_power(residual_)) return value;
  const std::size_t d = dimension();
  std::vector<double> values(rows());
  std::vector<double> jacobian(rows() * d);
  residuals(x, values.data(), jacobian.data());
  for (std::size_t l = 0; gradient != nullptr && l < d; ++l) {
    gradient[l] = 0;
    for (std::size_t row = 0; row < rows(); ++row) gradient[l] += 2 * values[row] * jacobian[row * d + l];
  }
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

Interval LeastSquares::enclose(const double* x) const {
  Interval sum = model_->enclose(x);
  if (graph::is_finite(sum) || !has_real_power(residual_)) return sum;
  sum = {};
  for (std::size_t row = 0; row < rows(); ++row) sum = sum + graph::square(row_of(*this, row).enclose(x));
  return sum;
}

void LeastSquares::residuals(const double* x, double* values, double* jacobian) const {
  model_->residuals(x, values, jacobian);
  if (!has_real_power(residual_)) return;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (!std::isnan(values[row])) continue;
    values[row] = row_of(*this, row).value(x, jacobian == nullptr ? nullptr : jacobian + row * dimension());
  }
}

}  // namespace infimum
