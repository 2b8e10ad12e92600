// Trusted. The columns of a program in exact arithmetic, once most variables have rational values: each is a
// polynomial in the free variables and in atoms, which stand for all other operations.
#pragma once

#include <exception>
#include <map>
#include <tuple>

#include "core/monitor.hpp"
#include "lifted/program.hpp"

namespace infimum::feasible {

// Limits the work of one proof.
class Budget {
 public:
  struct Spent : std::exception {};

  Budget(double work, Monitor& monitor) : left_(work), next_look_(work - kBetweenLooks), monitor_(monitor) {}
  // Counts about one for a floating-point operation. Throws Spent at the limit, or if the monitor stops.
  void spend(double work);
  // For an operation with this result.
  void spend(const Rational& result);

 private:
  static constexpr double kBetweenLooks = 4e6;

  double left_;
  double next_look_;
  Monitor& monitor_;
};

// Pairs of a monomial's number, ascending, and a coefficient that is not zero. The monomial 0 is the
// constant, and j + 1 is the variable j.
using Polynomial = std::vector<std::pair<int, Rational>>;

Polynomial constant(const Rational& value);
std::optional<Rational> as_rational(const Polynomial& p);
// a + factor b.
Polynomial combine(const Polynomial& a, const Rational& factor, const Polynomial& b, Budget& budget);

// A column equals its polynomial wherever it and the columns below it are defined.
class Expansion {
 public:
  Expansion(const lifted::Program& program, std::span<const Rational> values, std::span<const int> free,
            Budget& budget);

  const Polynomial& of(int column);

 private:
  Polynomial expand(int k);
  std::optional<Polynomial> sum(const lifted::Column& column);
  std::optional<Polynomial> operate(const lifted::Column& column, const Polynomial& a, const Polynomial& b);
  std::optional<Polynomial> product(const Polynomial& a, const Polynomial& b);
  std::optional<Polynomial> power(const Polynomial& a, int n);
  Polynomial collect(Polynomial terms);
  Polynomial atom(graph::Operation operation, int integer, const Polynomial& a, const Polynomial& b);
  int monomial_product(int a, int b);

  const lifted::Program& program_;
  std::span<const Rational> values_;
  Budget& budget_;
  std::vector<Polynomial> known_;
  std::vector<bool> is_known_;
  int monomials_;                             // how many have a number
  std::map<std::vector<int>, int> products_;  // by their ascending variables and atoms
  std::map<int, std::vector<int>> factors_;   // the inverse
  std::map<std::tuple<graph::Operation, int, Polynomial, Polynomial>, int> atoms_;
};

// The linear span of polynomials that are known to vanish.
class Span {
 public:
  explicit Span(Budget& budget) : budget_(budget) {}

  // p plus a member of the span, without any member's last monomial.
  Polynomial reduce(Polynomial p) const;
  // Adds p and returns true, unless it reduces to a constant.
  bool add(Polynomial p);
  // Reduces the members that are linear in the first `dimension` variables by one another.
  void substitute_back(int dimension);

 private:
  Budget& budget_;
  std::map<int, Polynomial> members_;  // by their last monomial, whose coefficient is 1
};

}  // namespace infimum::feasible
