// The two streams of a proof, and the box that its steps narrow.
#pragma once

#include "constrained/program.hpp"

namespace checker {

// All reading of the untrusted streams. A copy reads the same entries again.
class Reader {
 public:
  Reader(const Program& program, std::span<const int32_t> codes, std::span<const double> numbers)
      : columns_(program.columns.size()), codes_(codes), numbers_(numbers) {}

  int code() {
    require(position_ < codes_.size(), "the codes end too soon");
    return codes_[position_++];
  }
  int count() {
    const int n = code();
    require(n >= 0, "a count is negative");
    return n;
  }
  int as_column(int k) const {
    require(k >= 0 && static_cast<size_t>(k) < columns_, "there is no such column");
    return k;
  }
  int column() { return as_column(code()); }
  double number() {
    require(!numbers_.empty(), "the numbers end too soon");
    const double x = numbers_.front();
    numbers_ = numbers_.subspan(1);
    require(std::isfinite(x), "a number is not finite");
    return x;
  }
  size_t position() const { return position_; }
  bool at_end() const { return position_ == codes_.size() && numbers_.empty(); }

 private:
  size_t columns_;
  std::span<const int32_t> codes_;
  std::span<const double> numbers_;
  size_t position_ = 0;
};

// Ranges that hold each feasible point of a part of the domain at which the objective is below the bound.
// The box is closed once there can be no such point. No range is ever empty: a closed box stops changing.
class Box {
 public:
  struct Mark {
    size_t changes;
    bool closed;
  };

  Box(const Program& program, double bound) : program_(program), bound_(bound) {
    ranges_.assign(program.columns.size(), kLine);
    saved_in_.assign(program.columns.size(), 0);
    for (size_t k = 0; k < ranges_.size(); ++k) narrow(static_cast<int>(k), program.columns[k].range);
    narrow(program.objective, {-kInfinity, bound});
  }

  const Column& column(int k) const { return program_.columns[k]; }
  int objective() const { return program_.objective; }
  // Whether column k is the product of its left operand and that operand's logarithm.
  bool is_entropy(int k) const {
    const Column& c = column(k);
    return c.op == Op::kMul && column(c.right).op == Op::kLog && column(c.right).left == c.left;
  }
  size_t size() const { return ranges_.size(); }
  Interval operator[](int k) const { return ranges_[k]; }
  bool closed() const { return closed_; }
  void close() { closed_ = true; }

  // `limits` may be empty.
  void narrow(int k, Interval limits) {
    if (closed_ || limits.holds(ranges_[k])) return;
    Interval range = meet(ranges_[k], limits);
    if (column(k).integral) range = {-whole_below(-range.lo), whole_below(range.hi)};
    if (range.empty() || (k == objective() && range.lo >= bound_)) return close();
    if (saved_in_[k] != epoch_) {
      require(trail_.size() < kMostChanges, "more than 2^24 ranges change along one path of the tree");
      trail_.push_back({k, ranges_[k]});
      saved_in_[k] = epoch_;
    }
    ranges_[k] = range;
  }

  // An epoch lasts from one mark or restore to the next, and saves a range once.
  Mark mark() {
    ++epoch_;
    return {trail_.size(), closed_};
  }
  void restore(Mark mark) {
    ++epoch_;
    for (; trail_.size() > mark.changes; trail_.pop_back())
      ranges_[trail_.back().column] = trail_.back().range;
    closed_ = mark.closed;
  }

 private:
  struct Change {
    int column;
    Interval range;
  };
  static constexpr size_t kMostChanges = size_t{1} << 24U;

  const Program& program_;
  double bound_;
  std::vector<Interval> ranges_;
  std::vector<Change> trail_;
  std::vector<uint64_t> saved_in_;
  uint64_t epoch_ = 0;
  bool closed_ = false;
};

// A vector of intervals, most of them 0. Its terms are in the order in which they were first touched.
class SparseSum {
 public:
  explicit SparseSum(size_t size) : places_(size, -1) {}

  Interval& operator[](int k) {
    if (places_[k] < 0) {
      places_[k] = static_cast<int>(terms_.size());
      terms_.push_back({k, 0});
    }
    return terms_[places_[k]].coefficient;
  }
  const std::vector<Term>& terms() const { return terms_; }
  void clear() {
    for (const Term& term : terms_) places_[term.column] = -1;
    terms_.clear();
  }

 private:
  std::vector<int> places_;
  std::vector<Term> terms_;
};

// Sums that leave out one term each. Nothing is subtracted, so a large or infinite term spoils only the
// others.
class Sums {
 public:
  void start(Interval constant) {
    terms_.clear();
    before_.assign(1, constant);
  }
  void add(Interval term) {
    terms_.push_back(term);
    before_.push_back(before_.back() + term);
  }
  Interval total() const { return before_.back(); }

  // Calls use(j, term j, the sum without it).
  template <class Use>
  void for_each(const Use& use) const {
    Interval after = 0;
    for (size_t j = terms_.size(); j-- > 0;) {
      use(j, terms_[j], before_[j] + after);
      after += terms_[j];
    }
  }

 private:
  std::vector<Interval> terms_;
  std::vector<Interval> before_;
};

// What the steps share. Each step reads its entries, and unless the box is closed it narrows the box.
struct State {
  Reader in;
  Box box;
  const Progress& progress;
  SparseSum row{box.size()};  // of the last combination
  Sums sums = {};
  std::vector<int> places = std::vector<int>(box.size(), -1);  // scratch: all -1 between steps
  const char* last_failure = nullptr;  // why a step did nothing; for the message alone
  size_t work = 0;

  // Every loop whose length the proof controls reports here, so that a check can be interrupted.
  void spend(size_t amount) {
    work += amount;
    if (work < 1'000'000) return;
    work = 0;
    if (progress) progress(in.position());
  }
};

// The members x of `range` with x b in `product` for some b in `factor`.
Interval cofactor(Interval product, Interval factor, Interval range);
// Cuts the operands of column k to the closure of its domain.
void cut_to_domain(Box& box, int k);
// Reads a combination, sum row_j z_j >= C, and returns C. It is -infinity if the box is closed.
double read_combination(State& state, bool only_parse = false);

void revise(State& state, int k);
void combine(State& state);
void enclose(State& state);
void second_order(State& state);

}  // namespace checker
