// The ranges of all columns on one box, and their propagation through the columns' definitions.
#pragma once

#include "bound/constrained/derivation.hpp"
#include "bound/constrained/pressure.hpp"

namespace infimum::constrained {

using lifted::Program;

// A column times some member of `weight`.
struct Weighted {
  int column;
  Interval weight;
};

// Who depends on whom. Threads share it.
struct Network {
  // `ranges` holds what is known of the first columns. It only guides the search.
  Network(const Program& lifted, const Box& ranges);

  const Program& program;
  std::vector<Pressure> pressure;
  std::vector<std::vector<int>> definitions;     // those in which each column occurs
  std::vector<std::vector<Weighted>> equations;  // of each sum: its terms less itself
};

class Ranges {
 public:
  explicit Ranges(const Network& network);

  // Works on that box from now on, and notes each step that narrows it in `record`.
  void attach(Box& box, Derivation& record);

  const Program& program() const { return network_.program; }
  Pressure pressure(int column) const { return network_.pressure[column]; }
  const Box& box() const { return *box_; }
  Derivation& record() { return *record_; }
  Interval operator[](int column) const { return {box_->lower[column], box_->upper[column]}; }
  // Whether the box has been found to hold no point. The ranges then mean nothing.
  bool closed() const { return closed_; }
  void close() { closed_ = true; }
  std::size_t work() const { return work_; }

  // Cuts a range to `allowed`, if that gains more than the given share of its width. Returns whether it did.
  bool narrow(int column, Interval allowed, double gain);
  // Narrows each column but `spared` by: sign * (the sum of the terms) >= least.
  bool narrow(std::span<const Weighted> terms, double sign, double least, double gain, int spared = -1);
  // Keeps the part of a range below or above the point.
  void cut(int column, double point, bool upper);
  // Takes the box as a new one, of which nothing has been propagated.
  void start();
  // Revises the definitions of changed columns until little changes. Returns false if the box is closed.
  bool propagate();

 private:
  void touch(int column);
  void set(int column, Interval range);
  bool revise(int column);

  const Network& network_;
  Box* box_ = nullptr;
  Derivation* record_ = nullptr;
  bool closed_ = false;
  std::size_t work_ = 0;
  std::vector<int> queue_;
  std::vector<char> queued_, chased_;
};

// At least sum weight * range over the terms, with a checker's rounding too. Terms are added one by one.
class UpperSum {
 public:
  void add(double term) {
    sum_ += term;
    size_ += std::abs(term);
    ++count_;
  }
  double value() const;

 private:
  double sum_ = 0;
  double size_ = 0;
  int count_ = 0;
};

// The largest product of members of the two, to within a rounding. It is zero only if that is exact.
inline double largest_product(Interval a, Interval b) {
  const auto product = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y + kUnderflow; };
  if (a.lower > 0) return product(b.upper > 0 ? a.upper : a.lower, b.upper);
  if (a.upper < 0) return product(b.lower < 0 ? a.lower : a.upper, b.lower);
  return std::max(product(a.upper, b.upper), product(a.lower, b.lower));
}

}  // namespace infimum::constrained
