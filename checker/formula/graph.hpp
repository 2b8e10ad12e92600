// A formula's values and derivatives on a box. They hold where it is defined: domain.cpp proves that that is
// everywhere.
#pragma once

#include "arithmetic/function.hpp"
#include "tree/walk.hpp"

namespace checker {

// An operation on earlier ones. A lone operand is repeated. kPi stands for any constant.
struct Entry {
  Op op;
  size_t a;  // for kVar, the axis
  size_t b;
  Interval number;  // the constant, or the exponent of kPowi

  bool is_leaf() const { return op <= Op::kPi; }
  bool is_binary() const { return op >= Op::kAdd && op <= Op::kMax; }
  bool is_kink() const { return op == Op::kMin || op == Op::kMax || op == Op::kAbs; }
};

// The last entry is the formula.
using Tape = std::vector<Entry>;
// One for each entry.
using Values = std::vector<Interval>;

// Another enclosure of an elementary function: slow, but as narrow as binary64 allows.
using Sharp = std::function<Interval(Op, Interval)>;

// Derivatives in the operands a and b. They hold the difference quotients too.
struct Rates {
  Interval a, b;
};
struct Curvature {
  Interval aa, ab, bb;
};

inline bool straddles(Interval a) { return a.lo < 0 && a.hi > 0; }
inline Interval square(Interval a) {
  a = abs(a);
  return {mul_down(a.lo, a.lo), mul_up(a.hi, a.hi)};
}

class Graph {
 public:
  // `sharp` may be empty.
  Graph(Tape tape, size_t dimension, Sharp sharp);

  const Tape& tape() const { return tape_; }
  bool varies(size_t k) const { return varies_[k] != 0; }
  // The value of an entry that does not vary.
  Interval constant(size_t k) const { return constants_[k]; }
  // Each abs, min and max that depends on a variable.
  const std::vector<size_t>& kinks() const { return kinks_; }

  Interval function(Op op, Interval a) const;
  Interval power(Interval a, Interval b) const;
  Interval apply(const Entry& e, Interval a, Interval b) const;
  bool is_defined(const Entry& e, Interval a, Interval b) const;
  // By how much the first branch of a kink wins. The branches of |a| are a and -a.
  Interval lead(size_t k, const Values& values) const;
  Rates rates(size_t k, const Values& values) const;
  // Of an operation that is smooth on the box.
  Curvature curvature(size_t k, const Values& values) const;

  Interval evaluate(const Sides& box, Values& values) const;

  // Until `thaw`, each step that may jump on the box counts as a constant that is only known to lie in
  // [0, 1]. For f(x) = F(x, s) with some such constants s, so what bounds each F(., s) bounds f. That needs F
  // to be defined for all s; if the values do not show that, nothing is frozen.
  void freeze(const Values& values);
  void thaw();

  // The derivatives of the entry `root`, in the variables and in the entries. With `weights`, the kink k
  // counts as the blend of its branches that gives the first weights[k].
  const Values& differentiate(const Values& values, size_t root, const double* weights = nullptr);
  const Values& adjoints() const { return adjoints_; }

  // f(c) + gradient . (box - c), where c is the lowest (or `top`) end along monotone axes.
  Interval mean_value(const Sides& box, const Values& gradient, size_t root, bool top);

 private:
  Tape tape_;
  Sharp sharp_;
  std::vector<uint8_t> varies_, frozen_;
  std::vector<size_t> kinks_, steps_;
  Values constants_, adjoints_, gradient_, centre_, at_centre_;
};

}  // namespace checker
