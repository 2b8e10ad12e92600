#include <utility>

#include "expression/intervals.hpp"
#include "expression/normal_form.hpp"

namespace infimum {

using graph::Node;
using graph::Operation;

namespace {

// The recorded nodes in normal form, where a chain such as (a + b) + c is one sum.
graph::ExactGraph in_normal_form(int dimension, const std::vector<Node>& nodes) {
  std::vector<int> uses(nodes.size());
  for (const Node& node : nodes) {
    if (!graph::is_leaf(node)) ++uses[node.left];
    if (graph::is_binary(node) || node.operation == Operation::xlogx) ++uses[node.right];
  }
  std::vector<bool> continued(nodes.size());
  for (const Node& node : nodes) {
    if (node.operation != Operation::add) continue;
    continued[node.left] = nodes[node.left].operation == Operation::add && uses[node.left] == 1;
  }
  graph::NormalForm form(dimension);
  std::vector<int> moved(nodes.size());
  const auto rewrite = [&](const Node& node) {
    const int a = moved[node.left];
    const int b = moved[node.right];
    switch (node.operation) {
      case Operation::constant:
        return node.range.lower < node.range.upper ? form.pi() : form.constant(Rational::of(node.value));
      case Operation::variable:
        return form.variable(node.integer);
      case Operation::add: {
        std::vector<int> terms{b};
        int rest = node.left;
        for (; continued[rest]; rest = nodes[rest].left) terms.push_back(moved[nodes[rest].right]);
        terms.push_back(moved[rest]);
        return form.add({terms.rbegin(), terms.rend()});
      }
      case Operation::negate:
        return form.negate(a);
      case Operation::multiply:
        return form.multiply(a, b);
      case Operation::divide:
        return form.divide(a, b);
      case Operation::integer_power:
        return form.integer_power(a, node.integer);
      case Operation::power:
        return form.power(a, b);
      case Operation::log:
        return form.logarithm(a);
      case Operation::xlogx:  // recorded with both operands of xlogy
        return form.xlogy(a, b);
      default:
        return graph::is_binary(node) ? form.node(node.operation, {a, b}) : form.node(node.operation, {a});
    }
  };
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    if (!continued[k]) moved[k] = rewrite(nodes[k]);
  }
  return form.finish(moved.back());
}

}  // namespace

// The nodes made so far from one set of variables. A number has a record of its own, without variables.
struct detail::Recording {
  int dimension = 0;
  std::vector<Node> nodes;

  static Expression start(double value, Interval range) {
    if (!std::isfinite(value)) throw InputError("a constant in a formula must be finite");
    return {std::make_shared<Recording>(Recording{0, {{.value = value, .range = range}}}), 0};
  }

  static std::vector<Expression> variables(int count) {
    if (count < 1) throw InputError("a formula needs at least one variable");
    const auto recording = std::make_shared<Recording>(Recording{count, {}});
    std::vector<Expression> result;
    for (int axis = 0; axis < count; ++axis) {
      recording->nodes.push_back({.operation = Operation::variable, .integer = axis});
      result.push_back({recording, axis});
    }
    return result;
  }

  static Expression combine(Operation operation, const Expression& a, const Expression& b, int integer = 0) {
    auto recording = a.recording_->dimension > 0 ? a.recording_ : b.recording_;
    if (recording->dimension == 0) recording = std::make_shared<Recording>();  // numbers stay unchanged
    Node node{operation, recording->adopt(a), 0, integer};
    node.right = &a == &b ? node.left : recording->adopt(b);
    recording->nodes.push_back(node);
    return {recording, static_cast<int>(recording->nodes.size()) - 1};
  }

  static Expression power(const Expression& a, const Expression& b) {
    const Node& exponent = b.recording_->nodes[b.position_];
    const double n = exponent.value;
    if (exponent.operation != Operation::constant || n != std::floor(n))
      return combine(Operation::power, a, b);
    if (std::abs(n) > 1e6) throw InputError("an exponent is too large: the limit is 1,000,000");
    return combine(Operation::integer_power, a, a, static_cast<int>(n));
  }

  static Formula finish(const Expression& root) {
    const Recording& all = *root.recording_;
    return Formula(std::make_shared<const graph::ExactGraph>(
        in_normal_form(all.dimension, graph::nodes_below(all.nodes, root.position_))));
  }

  // The position of the expression in this record, to which a constant one is copied.
  int adopt(const Expression& expression) {
    if (expression.recording_.get() == this) return expression.position_;
    if (expression.recording_->dimension > 0) {
      throw InputError("a formula cannot mix variables from two calls of variables()");
    }
    const int offset = static_cast<int>(nodes.size());
    for (Node node : expression.recording_->nodes) {
      node.left += offset;
      node.right += offset;
      nodes.push_back(node);
    }
    return offset + expression.position_;
  }
};

using detail::Recording;

Expression::Expression(std::shared_ptr<Recording> recording, int position)
    : recording_(std::move(recording)), position_(position) {}
Expression::Expression(double constant) : Expression(Recording::start(constant, exactly(constant))) {}
Expression Expression::pi() { return Recording::start(kPi.lower, kPi); }

Expression& Expression::operator+=(const Expression& other) { return *this = *this + other; }
Expression& Expression::operator-=(const Expression& other) { return *this = *this - other; }
Expression& Expression::operator*=(const Expression& other) { return *this = *this * other; }
Expression& Expression::operator/=(const Expression& other) { return *this = *this / other; }

std::vector<Expression> variables(int count) { return Recording::variables(count); }

Expression operator-(const Expression& a) { return Recording::combine(Operation::negate, a, a); }
Expression operator+(const Expression& a, const Expression& b) {
  return Recording::combine(Operation::add, a, b);
}
Expression operator-(const Expression& a, const Expression& b) { return a + -b; }
Expression operator*(const Expression& a, const Expression& b) {
  return Recording::combine(Operation::multiply, a, b);
}
Expression operator/(const Expression& a, const Expression& b) {
  return Recording::combine(Operation::divide, a, b);
}
Expression pow(const Expression& a, const Expression& b) { return Recording::power(a, b); }
Expression sqrt(const Expression& a) { return Recording::combine(Operation::sqrt, a, a); }
Expression exp(const Expression& a) { return Recording::combine(Operation::exp, a, a); }
Expression log(const Expression& a) { return Recording::combine(Operation::log, a, a); }
Expression sin(const Expression& a) { return Recording::combine(Operation::sin, a, a); }
Expression cos(const Expression& a) { return Recording::combine(Operation::cos, a, a); }
Expression tan(const Expression& a) { return Recording::combine(Operation::tan, a, a); }
Expression tanh(const Expression& a) { return Recording::combine(Operation::tanh, a, a); }
Expression atan(const Expression& a) { return Recording::combine(Operation::atan, a, a); }
Expression abs(const Expression& a) { return Recording::combine(Operation::abs, a, a); }
Expression min(const Expression& a, const Expression& b) { return Recording::combine(Operation::min, a, b); }
Expression max(const Expression& a, const Expression& b) { return Recording::combine(Operation::max, a, b); }

Expression log1p(const Expression& a) { return Recording::combine(Operation::log1p, a, a); }
Expression expm1(const Expression& a) { return Recording::combine(Operation::expm1, a, a); }
Expression erf(const Expression& a) { return Recording::combine(Operation::erf, a, a); }
Expression erfc(const Expression& a) { return Recording::combine(Operation::erfc, a, a); }
Expression ndtr(const Expression& a) { return erfc(-a / sqrt(Expression(2))) / 2; }
Expression lgamma(const Expression& a) { return Recording::combine(Operation::log_gamma, a, a); }
Expression xlogy(const Expression& a, const Expression& b) {
  return Recording::combine(Operation::xlogx, a, b);
}
Expression step(const Expression& a) { return Recording::combine(Operation::heaviside, a, a); }

Expression huber(const Expression& delta, const Expression& r) {
  const Expression scaled = r / delta;
  return delta * delta * Recording::combine(Operation::huber, scaled, scaled);
}

// In pairs, as log(e^a + e^b) = a + softplus(b - a).
Expression logsumexp(const std::vector<Expression>& terms) {
  if (terms.empty()) throw InputError("logsumexp needs at least one term");
  if (terms.size() == 1) return terms.front();
  const auto middle = terms.begin() + std::ssize(terms) / 2;
  const Expression first = logsumexp({terms.begin(), middle});
  const Expression lead = logsumexp({middle, terms.end()}) - first;
  return first + Recording::combine(Operation::softplus, lead, lead);
}

// Two half angles. The first is that of (|x|, y), and the second, which turns it over, is 0 for x >= 0.
Expression atan2(const Expression& y, const Expression& x) {
  const Expression radius = sqrt(y * y + x * x);
  return 2 * atan(y / (radius + abs(x))) + (4 - 8 * step(-y)) * atan(max(-x, 0) / (radius + abs(y)));
}

Formula::Formula(const Expression& expression) : Formula(Recording::finish(expression)) {}

}  // namespace infimum
