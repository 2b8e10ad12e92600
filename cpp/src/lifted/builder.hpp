// Exact arithmetic on linear forms of columns, which makes a column for each nonlinear result. Equal columns
// are made once. Every rewriting here is one that a checker recognises: see docs/constrained-proofs.md.
#pragma once

#include <map>
#include <tuple>

#include "lifted/program.hpp"

namespace infimum::lifted {

// constant + sum of coefficient * column, over columns that are not sums.
struct Form {
  void add(int column, const Rational& coefficient);
  void add(const Form& other, const Rational& factor);
  bool is_constant() const { return terms.empty(); }
  bool is_multiple() const { return terms.size() == 1 && constant.sign() == 0; }
  friend bool operator<(const Form& a, const Form& b) {
    return std::tie(a.constant, a.terms) < std::tie(b.constant, b.terms);
  }

  Rational constant{};
  std::map<int, Rational> terms{};
};

Form operator*(const Rational& factor, const Form& form);
Form operator+(Form a, const Form& b);
Form operator-(Form a, const Form& b);

// A product of columns to positive powers, ascending in the columns.
using Monomial = std::vector<std::pair<int, int>>;
Monomial operator*(Monomial a, const Monomial& b);

class Builder {
 public:
  // Goes on from the columns that `program` has, and adds to them.
  explicit Builder(Program& program);

  Form form(int column) const;
  // The column that equals the form.
  int column(const Form& form);
  // A factor and a column whose product is the form.
  std::pair<Rational, int> multiple(const Form& form);

  Form pi();
  Form product(const Form& a, const Form& b);
  Form quotient(const Form& a, const Form& b);
  Form integer_power(const Form& a, int n);
  Form power(const Form& a, const Form& b);
  // Any other operation. A lone operand is given twice.
  Form apply(Operation operation, const Form& a, const Form& b);

  const Monomial& monomial(int column) const { return facts_[column].monomial; }
  // The column of that product, or -1.
  int find(const Monomial& monomial) const;
  int column(const Monomial& monomial);
  // Whether the column is small enough, once multiplied out, to be rewritten.
  bool is_small(int column) const;
  // Whether it is a single term, and not an exponential, so that its powers stay as they are written.
  bool is_plain(int column) const;
  // Whether the column is a product of powers of exponentials and of variables with positive bounds.
  bool is_positive(int column) const { return facts_[column].positive; }
  // The logarithm of such a column, as a sum over its factors.
  Form logarithm(int column);

 private:
  struct Facts {
    Monomial monomial;
    double terms = 1;  // at most this many when multiplied out
    bool positive = false;
  };

  int operation(Operation operation, int left, int right, int integer = 0);
  int append(Column column);
  void describe(int position);
  Form merge_exponentials(const Monomial& monomial);

  Program& program_;
  std::vector<Facts> facts_;
  std::map<std::tuple<Operation, int, int, int>, int> operations_;
  std::map<Monomial, int> monomials_;
  std::map<Form, int> sums_;
  std::map<Form, int> directions_;  // the sums, scaled to a first coefficient of 1
};

// Drops the columns from `first` on that no column marked in `kept` depends on. Returns the new positions.
std::vector<int> prune(Program& program, int first, std::vector<bool> kept);

}  // namespace infimum::lifted
