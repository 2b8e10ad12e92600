// Random programs and random steps. No step may lose a point, whatever its numbers are.
#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <vector>

#include "check.hpp"
#include "constrained/state.hpp"

#ifndef CHECKER_TRIALS
#define CHECKER_TRIALS 300
#endif

namespace checker {
namespace {

using Point = std::vector<long double>;

// NaN where the column is undefined.
long double evaluate(const Column& c, const Point& z) {
  if (c.op == Op::kPi) return std::acos(-1.0L);
  if (c.op == Op::kAdd) {
    long double sum = c.constant.lo;
    for (const Term& term : c.terms) sum += term.coefficient.lo * z[term.column];
    return sum;
  }
  const long double a = z[c.left];
  const long double b = c.has_two_operands() ? z[c.right] : c.right;
  switch (c.op) {
    case Op::kMul: return a * b;
    case Op::kDiv: return a / b;
    case Op::kPow: return a > 0 || (a == 0 && b > 0) ? std::pow(a, b) : NAN;
    case Op::kMin: return std::min(a, b);
    case Op::kMax: return std::max(a, b);
    case Op::kPowi: return std::pow(a, b);
    case Op::kSqrt: return std::sqrt(a);
    case Op::kExp: return std::exp(a);
    case Op::kLog: return std::log(a);
    case Op::kSin: return std::sin(a);
    case Op::kCos: return std::cos(a);
    case Op::kTan: return std::tan(a);
    case Op::kTanh: return std::tanh(a);
    case Op::kAtan: return std::atan(a);
    case Op::kLog1p: return std::log1p(a);
    case Op::kExpm1: return std::expm1(a);
    case Op::kSoftplus: return std::log1p(std::exp(a));
    case Op::kErf: return std::erf(a);
    case Op::kErfc: return std::erfc(a);
    case Op::kLogErfc: return std::log(std::erfc(a));
    case Op::kLogGamma: return std::lgamma(a);
    case Op::kEntropy: return a == 0 ? 0 : a * std::log(a);
    case Op::kHuber: return std::abs(a) <= 1 ? a * a / 2 : std::abs(a) - 0.5L;
    case Op::kStep: return a > 0 ? 1 : 0;
    default: return std::abs(a);
  }
}

// Two variables, a constant, and columns that are defined at all the points. Ranges hold the points.
class Trial {
 public:
  Trial(unsigned seed, bool smooth) : random_(seed) {
    const double width = std::array{0.05, 0.5, 3.0}[below(3)];
    const std::array centre = {uniform(2), uniform(2)};
    for (int i = 0; i < 16; ++i) points_.push_back({centre[0] + uniform(width), centre[1] + uniform(width)});
    program.columns.resize(2);
    append({.op = Op::kAdd, .constant = uniform(3)});
    while (program.columns.size() < 9) {
      Column c{static_cast<Op>(1 + below(static_cast<size_t>(Op::kAbs))), column(), column()};
      if (c.op == Op::kPowi) c.right = std::array{-2, -1, 2, 2, 3, 4}[below(6)];
      if (c.op == Op::kPow && (smooth || below(2) == 0)) c.right = 2;
      if (c.op == Op::kAdd) c.terms = {{c.left, uniform(2)}, {c.right, uniform(2)}};
      if (!smooth || (c.op != Op::kMin && c.op != Op::kMax && c.op < Op::kStep)) append(c);
    }
    append({.op = Op::kAdd, .terms = {{6, uniform(1)}, {7, uniform(1)}, {8, 1}}});
    program.objective = 9;
    for (int k = 0; k < 9; ++k) {
      Interval range = kEmpty;
      for (const Point& z : points_) range = hull(range, static_cast<double>(z[k]));
      range += Interval(-1e-9, 1e-9) * (1 + range.size());
      if (!smooth && below(5) == 0) range.lo = -kInfinity;
      if (!smooth && below(5) == 0) range.hi = kInfinity;
      program.columns[k].range = range;
    }
  }

  int below(size_t n) { return static_cast<int>(random_() % n); }
  int column() { return below(program.columns.size()); }
  double uniform(double size) { return size * (static_cast<double>(random_()) * 0x1p-31 - 1); }
  double number() {
    const std::array extremes = {0.0, 1.0, -1.0, kLargest, -kLargest, kTiniest, -1e-300, 1e200};
    return wild && below(3) == 0 ? extremes[below(extremes.size())] : uniform(2);
  }
  double positive() { return std::max(std::abs(number()), kTiniest); }

  void write_combination(int count) {
    codes.push_back(count);
    for (int i = 0; i < count; ++i) {
      const int k = column();
      const Column& c = program.columns[k];
      const bool plain = c.op < Op::kAdd || below(4) == 0;
      codes.push_back(plain ? -1 - k : k);
      const int multipliers = plain || !c.has_operands() ? 1 : c.has_two_operands() ? 3 : 2;
      for (int j = 0; j < multipliers; ++j) numbers.push_back(number());
    }
  }

  // Returns where the diagonal's first entry is among the numbers. The second is three further on.
  size_t write_second_order() {
    write_combination(below(2));
    const int penalised = below(9);
    const Interval ends = meet(program.columns[penalised].range, {-1e300, 1e300});
    codes.insert(codes.end(), {1, penalised, 2, 0, 1, 8});
    numbers.insert(numbers.end(), {below(2) * positive(), ends.lo, ends.hi, std::min(positive(), 1.0)});
    const size_t diagonal = numbers.size() + 2;
    const Point& centre = points_[0];
    for (int i = 0; i < 2; ++i)
      numbers.insert(numbers.end(), {static_cast<double>(centre[i]), positive(), 0});
    if (wild) numbers[diagonal - 2] = number();
    for (int k = 2; k < 10; ++k) {
      const Column& c = program.columns[k];
      codes.push_back(k);
      if (c.has_operands()) numbers.push_back(std::min(positive(), 1.0));
      if (c.has_operands()) numbers.push_back(c.op >= Op::kPow ? 1e9 : positive());
    }
    return diagonal;
  }

  State start() const { return {{program, codes, numbers}, {program, kInfinity}, progress_}; }

  bool keeps_all_points(const Box& box) const {
    return !box.closed() && std::ranges::all_of(points_, [&](const Point& z) {
      for (int k = 0; k < 10; ++k) {
        const long double slack = 1e-10 * (1 + std::abs(z[k]));
        if (!(box[k].lo - slack <= z[k] && z[k] <= box[k].hi + slack)) return false;
      }
      return true;
    });
  }

  Program program;
  std::vector<int32_t> codes;
  std::vector<double> numbers;
  bool wild = false;

 private:
  void append(const Column& c) {
    const auto is_tame = [&](const Point& z) { return std::abs(evaluate(c, z)) < 300; };
    if (program.columns.size() < 9 && !std::ranges::all_of(points_, is_tame)) return;
    for (Point& z : points_) z.push_back(evaluate(c, z));
    program.columns.push_back(c);
  }

  std::mt19937 random_;
  std::vector<Point> points_;
  Progress progress_;
};

TEST(checker_steps_keep_every_point) {
  int narrowed = 0;
  for (unsigned seed = 0; seed < CHECKER_TRIALS; ++seed) {
    Trial trial(seed, false);
    trial.wild = seed % 3 == 0;
    for (int i = 0; i < 8; ++i) {
      trial.write_combination(1 + trial.below(3));
      trial.codes.insert(trial.codes.end(), {1, trial.below(20)});
      trial.numbers.push_back(10 * std::min(trial.positive(), 1e300));
      trial.write_combination(1);
    }
    State state = trial.start();
    for (int i = 0; i < 8; ++i) {
      combine(state);
      enclose(state);
      for (int j = 0; j < 3; ++j) revise(state, trial.column());
    }
    CHECK(state.in.at_end() && trial.keeps_all_points(state.box));
    narrowed += static_cast<int>(state.box[9].bounded());
  }
  CHECK(narrowed > CHECKER_TRIALS / 2);
}

// x is whole. Column 2 is x log x, column 5 a norm, and column 8 the logarithm of a sum of exponentials.
TEST(checker_special_terms_hold_at_every_whole_point) {
  const Program program{{{.range = {1, 6}, .integral = true},
                         {Op::kLog},
                         {Op::kMul, 0, 1},
                         {Op::kPowi, 0, 2},
                         {.op = Op::kAdd, .constant = 2, .terms = {{3, 3}}},
                         {Op::kSqrt, 4},
                         {Op::kExp},
                         {.op = Op::kAdd, .constant = 2, .terms = {{6, 3}}},
                         {Op::kLog, 7}}};
  const Progress progress;
  Trial trial(0, false);
  for (int i = 0; i < CHECKER_TRIALS; ++i) {
    const std::array codes = {1, std::array{1, 2, 3, 6, 9 + 5, 9 + 8}[i % 6]};
    const std::array numbers = {trial.positive(), i % 6 == 5 ? trial.positive() : 3 * trial.number(), 0.0};
    State state{{program, codes, numbers}, {program, kInfinity}, progress};
    const double constant = read_combination(state);
    for (int x = 1; x <= 6; ++x) {
      Point z = {static_cast<long double>(x)};
      while (z.size() < 9) z.push_back(evaluate(program.columns[z.size()], z));
      long double sum = 0;
      for (const Term& term : state.row.terms()) sum += term.coefficient.lo * z[term.column];
      CHECK(constant <= sum + 1e-12);
    }
  }
}

// The diagonal is raised for as long as the step accepts it.
TEST(checker_second_order_keeps_every_point) {
  int raised = 0;
  for (unsigned seed = 0; seed < CHECKER_TRIALS; ++seed) {
    Trial trial(seed, true);
    trial.wild = seed % 4 == 0;
    const size_t diagonal = trial.write_second_order();
    Interval search(-12, 12);
    for (int i = 0; i < 8; ++i) {
      trial.numbers[diagonal] = trial.numbers[diagonal + 3] = std::sinh(search.middle());
      State state = trial.start();
      second_order(state);
      CHECK(state.in.at_end() && trial.keeps_all_points(state.box));
      (state.last_failure == nullptr ? search.lo : search.hi) = search.middle();
    }
    raised += static_cast<int>(search.lo > -12);
  }
  CHECK(raised > CHECKER_TRIALS / 3);
}

// The objective is below 1,000 at each point, so no stream at all can prove that bound.
TEST(checker_rejects_damaged_streams) {
  for (unsigned seed = 0; seed < CHECKER_TRIALS; ++seed) {
    Trial trial(seed, true);
    trial.wild = true;
    trial.codes = {-1, trial.column(), -3};
    trial.numbers = {trial.number()};
    trial.write_combination(3);
    trial.codes.push_back(-5);
    trial.write_second_order();
    trial.codes.insert(trial.codes.end(), {9, -2, 8, -2});
    const std::array damage = {trial.below(20) - 8, trial.below(20) - 8, INT32_MIN, INT32_MAX};
    for (int i = trial.below(3); i > 0; --i)
      trial.codes[trial.below(trial.codes.size())] = damage[trial.below(4)];
    if (seed % 5 == 0) trial.numbers[trial.below(trial.numbers.size())] = seed % 2 == 0 ? NAN : -kInfinity;
    CHECK_THROWS(Rejected, check_tree(trial.program, 1000, trial.codes, trial.numbers, {}));
  }
}

}  // namespace
}  // namespace checker
