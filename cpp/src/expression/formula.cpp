#include "infimum/formula.hpp"

#include <cstdlib>
#include <string>
#include <utility>

#include "expression/exact.hpp"
#include "expression/intervals.hpp"
#include "expression/special.hpp"
#include "expression/values.hpp"

namespace infimum {
namespace {

using graph::Node;
using graph::Operation;

constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();
constexpr int kMaxExponent = 1'000'000'000;

double raise(double x, int n) {
  if (n < 0 || n > 4) return x == 0 && n < 0 ? kUndefined : std::pow(x, n);
  double result = std::isnan(x) ? x : 1;
  for (int k = 0; k < n; ++k) result *= x;
  return result;
}

bool is_well_formed(const Node& node, int position, int dimension) {
  if (node.operation == Operation::constant) {
    return node.range.lower <= node.range.upper && node.range.lower < kInfinity &&
           node.range.upper > -kInfinity;
  }
  if (node.operation == Operation::variable) return node.integer >= 0 && node.integer < dimension;
  return std::min(node.left, node.right) >= 0 && std::max(node.left, node.right) < position &&
         node.integer > -kMaxExponent && node.integer < kMaxExponent;
}

}  // namespace

double graph::compute(const Node& node, double a, double b) {
  switch (node.operation) {
    case Operation::add:
      return a + b;
    case Operation::negate:
      return -a;
    case Operation::multiply:
      return a * b;
    case Operation::divide:
      return b != 0 ? a / b : kUndefined;
    case Operation::integer_power:
      return raise(a, node.integer);
    case Operation::power:
      return (a > 0 && !std::isnan(b)) || (a == 0 && b > 0) ? std::pow(a, b) : kUndefined;
    case Operation::sqrt:
      return std::sqrt(a);
    case Operation::exp:
      return std::exp(a);
    case Operation::log:
      return a > 0 ? std::log(a) : kUndefined;
    case Operation::sin:
      return std::sin(a);
    case Operation::cos:
      return std::cos(a);
    case Operation::tan:
      return std::tan(a);
    case Operation::tanh:
      return std::tanh(a);
    case Operation::atan:
      return std::atan(a);
    case Operation::abs:
      return std::abs(a);
    case Operation::min:
      return a <= b || std::isnan(a) ? a : b;
    case Operation::max:
      return a >= b || std::isnan(a) ? a : b;
    default:
      return is_special(node.operation) ? special::compute(node.operation, 0, a) : node.value;
  }
}

std::pair<double, double> graph::slopes(const Node& node, double a, double b, double v) {
  switch (node.operation) {
    case Operation::add:
      return {1, 1};
    case Operation::negate:
      return {-1, 0};
    case Operation::multiply:
      return {b, a};
    case Operation::divide:
      return {1 / b, -v / b};
    case Operation::integer_power:
      return {node.integer == 0 ? 0 : node.integer * raise(a, node.integer - 1), 0};
    case Operation::power:
      return {b * std::pow(a, b - 1), a > 0 ? v * std::log(a) : 0};
    case Operation::sqrt:
      return {0.5 / v, 0};
    case Operation::exp:
      return {v, 0};
    case Operation::log:
      return {1 / a, 0};
    case Operation::sin:
      return {std::cos(a), 0};
    case Operation::cos:
      return {-std::sin(a), 0};
    case Operation::tan:
      return {1 + v * v, 0};
    case Operation::tanh:
      return {1 - v * v, 0};
    case Operation::atan:
      return {1 / (1 + a * a), 0};
    case Operation::abs:
      return {a == 0 ? 0 : std::copysign(1.0, a), 0};
    default:
      if (is_special(node.operation)) return {special::compute(node.operation, 1, a), 0};
      return a == b ? std::pair{0.5, 0.5} : std::pair<double, double>{v == a, v == b};
  }
}

Formula::Formula(int dimension, std::vector<Node> nodes) : dimension_(dimension), nodes_(std::move(nodes)) {
  if (dimension < 0 || nodes_.empty()) throw InputError("a formula needs at least one operation");
  for (int k = 0; k < std::ssize(nodes_); ++k) {
    Node& node = nodes_[k];
    if (graph::is_known(node.operation) && !graph::is_binary(node)) node.right = node.left;
    if (!graph::is_known(node.operation) || !is_well_formed(node, k, dimension)) {
      throw InputError("operation " + std::to_string(k) + " of the formula is malformed");
    }
    if (graph::is_leaf(node)) {
      node.left = node.right = 0;
      continue;
    }
    const Node& a = nodes_[node.left];
    const Node& b = nodes_[node.right];
    if (a.operation == Operation::constant && b.operation == Operation::constant &&
        graph::definedness(node, a.range, b.range) == graph::Defined::everywhere) {
      node = {.value = graph::compute(node, a.value, b.value), .range = graph::apply(node, a.range, b.range)};
    }
  }
}

Formula::Formula(std::shared_ptr<const graph::ExactGraph> exact)
    : Formula(exact->dimension, graph::to_tape(*exact)) {
  exact_ = std::move(exact);
}

bool Formula::periodic() const { return exact_ && exact_->periodic; }

double Formula::value(const double* x, double* gradient) const {
  thread_local std::vector<double> scratch;
  const std::size_t size = nodes_.size();
  scratch.resize(2 * size);
  double* values = scratch.data();
  for (std::size_t k = 0; k < size; ++k) {
    const Node& node = nodes_[k];
    values[k] = node.operation == Operation::variable
                    ? x[node.integer]
                    : graph::compute(node, values[node.left], values[node.right]);
  }
  const double result = values[size - 1];
  if (gradient == nullptr) return result;
  std::fill_n(gradient, dimension_, std::isnan(result) ? result : 0.0);
  double* adjoints = values + size;
  std::fill_n(adjoints, size, 0.0);
  adjoints[size - 1] = 1;
  for (std::size_t k = size; k-- > 0;) {
    const Node& node = nodes_[k];
    if (node.operation == Operation::constant || adjoints[k] == 0) continue;
    if (node.operation == Operation::variable) {
      gradient[node.integer] += adjoints[k];
      continue;
    }
    // Zero wins over infinity, as at the tip of sqrt(x^2 + y^2).
    const auto [left, right] = graph::slopes(node, values[node.left], values[node.right], values[k]);
    if (left != 0) adjoints[node.left] += adjoints[k] * left;
    if (right != 0) adjoints[node.right] += adjoints[k] * right;
  }
  return result;
}

Interval Formula::enclose(const double* x) const {
  if (!std::all_of(x, x + dimension_, [](double entry) { return std::isfinite(entry); })) return kWholeLine;
  thread_local graph::Intervals values;
  const Interval result = graph::evaluate(nodes_, x, x, values);
  const bool defined = std::ranges::all_of(nodes_, [&](const Node& node) {
    return graph::definedness(node, values[node.left], values[node.right]) == graph::Defined::everywhere;
  });
  return defined ? result : kWholeLine;
}

}  // namespace infimum
