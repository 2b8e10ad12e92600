// Functions given by an expression:
//
//   const auto x = infimum::variables(2);
//   const infimum::Formula f(pow(1 - x[0], 2) + 100 * pow(x[1] - x[0] * x[0], 2) + sin(x[1]));
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "infimum/function.hpp"

namespace infimum {

namespace detail {

enum class Operation : std::uint8_t {
  constant,
  variable,
  add,
  negate,
  multiply,
  divide,
  integer_power,
  power,
  sqrt,
  exp,
  log,
  sin,
  cos,
  tan,
  tanh,
  atan,
  log1p,
  expm1,
  softplus,
  erf,
  erfc,
  log_erfc,
  log_gamma,
  xlogx,
  huber,
  heaviside,
  abs,
  min,
  max,
};

// One operation of a formula. Not part of the supported interface.
struct Node {
  Operation operation = Operation::constant;
  int left = 0;  // the positions of earlier nodes; a lone operand is given twice
  int right = 0;
  int integer = 0;   // the axis of a variable, or the exponent of an integer power
  double value = 0;  // a constant, rounded
  Interval range{};  // holds the exact constant
};

struct Recording;
class ExactGraph;

}  // namespace detail

// A formula under construction. Expressions that stem from one call of variables() share a record, so they
// can be combined with each other and with numbers, on one thread at a time.
class Expression {
 public:
  // The binary64 number itself. For one tenth exactly, write Expression(1) / 10.
  Expression(double constant);  // NOLINT(google-explicit-constructor)
  static Expression pi();

  Expression& operator+=(const Expression& other);
  Expression& operator-=(const Expression& other);
  Expression& operator*=(const Expression& other);
  Expression& operator/=(const Expression& other);

 private:
  friend struct detail::Recording;
  Expression(std::shared_ptr<detail::Recording> recording, int position);

  std::shared_ptr<detail::Recording> recording_;
  int position_ = 0;
};

// The variables x_0, ..., x_(count - 1).
std::vector<Expression> variables(int count);

Expression operator-(const Expression& a);
Expression operator+(const Expression& a, const Expression& b);
Expression operator-(const Expression& a, const Expression& b);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);
// A whole number as the exponent allows any base. Any other needs a > 0, or a = 0 and b > 0.
Expression pow(const Expression& a, const Expression& b);
Expression sqrt(const Expression& a);
Expression exp(const Expression& a);
Expression log(const Expression& a);
Expression sin(const Expression& a);
Expression cos(const Expression& a);
Expression tan(const Expression& a);
Expression tanh(const Expression& a);
Expression atan(const Expression& a);
Expression abs(const Expression& a);
Expression min(const Expression& a, const Expression& b);
Expression max(const Expression& a, const Expression& b);

Expression log1p(const Expression& a);
Expression expm1(const Expression& a);
Expression erf(const Expression& a);
Expression erfc(const Expression& a);
// The standard normal distribution function. Its logarithm, like that of erfc, does not underflow.
Expression ndtr(const Expression& a);
// log |Gamma(a)|.
Expression lgamma(const Expression& a);
// a log b, and 0 where a = 0.
Expression xlogy(const Expression& a, const Expression& b);
// log(exp(a_1) + ... + exp(a_n)), without overflow.
Expression logsumexp(const std::vector<Expression>& terms);
// The angle of the point (x, y), in (-pi, pi]. It is undefined at the origin.
Expression atan2(const Expression& y, const Expression& x);
// r^2 / 2 for |r| <= delta, and else delta (|r| - delta / 2). It needs delta > 0.
Expression huber(const Expression& delta, const Expression& r);
// 1 for a > 0, and else 0.
Expression step(const Expression& a);

// minimize() throws InputError if it finds a point of the box where the formula is undefined. If it can
// neither find one nor rule one out, the lower bound is -infinity.
class Formula : public Function {
 public:
  // A function of all the variables that were made together with those in the expression.
  explicit Formula(const Expression& expression);

  int dimension() const override { return dimension_; }
  double value(const double* x, double* gradient) const override;
  Interval enclose(const double* x) const override;
  bool periodic() const override;

  // The rest is not part of the supported interface.
  explicit Formula(std::shared_ptr<const detail::ExactGraph> exact);
  // The last node is the result. Such a formula has no exact().
  Formula(int dimension, std::vector<detail::Node> nodes);
  const std::vector<detail::Node>& nodes() const { return nodes_; }
  const std::shared_ptr<const detail::ExactGraph>& exact() const { return exact_; }

 private:
  int dimension_;
  std::vector<detail::Node> nodes_;
  std::shared_ptr<const detail::ExactGraph> exact_;
};

}  // namespace infimum
