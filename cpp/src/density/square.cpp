#include "density/square.hpp"

#include <algorithm>
#include <string>

#include "core/rounding.hpp"

namespace infimum::density {

double to_unit(const Box& box, int axis, double x) {
  const double lower = box.lower[axis] / 2;
  const double upper = box.upper[axis] / 2;
  return lower < upper ? ((x / 2 - lower) - (upper - x / 2)) / (upper - lower) : 0;
}

double from_unit(const Box& box, int axis, double t) {
  const double lower = box.lower[axis];
  const double upper = box.upper[axis];
  const double half = upper / 2 - lower / 2;
  return std::clamp(t < 0 ? lower + (1 + t) * half : upper - (1 - t) * half, lower, upper);
}

bool holds(const Box& box, const double* x) {
  for (int axis = 0; axis < box.dimension(); ++axis) {
    if (x[axis] < box.lower[axis] || x[axis] > box.upper[axis]) return false;
  }
  return true;
}

std::size_t count_points(const Box& box, const std::vector<double>& points) {
  if (box.lower.empty() || points.size() % box.lower.size() != 0) {
    throw InputError("each point needs " + std::to_string(box.dimension()) + " coordinates");
  }
  return points.size() / box.lower.size();
}

SquareEvaluator::SquareEvaluator(const Density::Square& square)
    : square_(square),
      recurrences_(square.half_degree),
      values_(square.axes.size() * (square.half_degree + 1)),
      slopes_(values_.size()),
      sums_(square.coefficients.size()) {}

double SquareEvaluator::operator()(const double* t, double* gradient) {
  const IndexSet& basis = *square_.basis;
  const int degree = square_.half_degree;
  const std::size_t stride = degree + 1;
  double weight = 1;
  for (std::size_t axis = 0; axis < square_.axes.size(); ++axis) {
    const Recurrence& recurrence = recurrences_[square_.families[axis]];
    recurrence.values(t[axis], degree, &values_[axis * stride]);
    if (gradient != nullptr)
      recurrence.slopes(t[axis], degree, &values_[axis * stride], &slopes_[axis * stride]);
    if (square_.families[axis] == Family::second_kind) weight *= 2 * (1 - t[axis]) * (1 + t[axis]);
  }

  // Horner's rule, from the leaves of the basis's tree to its root.
  const int size = static_cast<int>(sums_.size());
  sums_ = square_.coefficients;
  for (int row = size - 1; row > 0; --row) {
    sums_[basis[row].parent] += values_[basis[row].axis * stride + basis[row].degree] * sums_[row];
  }
  const double root = sums_[0];
  const double value = weight * root * root;
  if (gradient == nullptr) return value;

  for (std::size_t axis = 0; axis < square_.axes.size(); ++axis) {
    const bool weighted = square_.families[axis] == Family::second_kind && value > 0;
    gradient[axis] = weighted ? -2 * t[axis] * value / ((1 - t[axis]) * (1 + t[axis])) : 0;
  }
  products_.resize(sums_.size());
  products_[0] = 2 * weight * root;
  for (int row = 1; row < size; ++row) {
    const std::size_t factor = basis[row].axis * stride + basis[row].degree;
    products_[row] = products_[basis[row].parent] * values_[factor];
    gradient[basis[row].axis] += products_[basis[row].parent] * slopes_[factor] * sums_[row];
  }
  return value;
}

}  // namespace infimum::density
