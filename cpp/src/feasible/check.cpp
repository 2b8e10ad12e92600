#include "feasible/check.hpp"

#include <algorithm>

#include "feasible/ranges.hpp"
#include "feasible/tableau.hpp"

namespace infimum::feasible {
namespace {

using graph::Intervals;

constexpr int kInflations = 5;
// A checker looks for the root this close to the values, for the size of the largest.
constexpr double kWidestBox = 1e-9;
// Values this short are cheap in exact arithmetic.
constexpr int kShortBits = 20;

class Checker {
 public:
  Checker(const lifted::Program& program, const Proposal& proposal, Budget& budget)
      : program_(program),
        proposal_(proposal),
        budget_(budget),
        exact_(program, proposal.values, proposal.free, budget),
        ranges_(program, budget) {
    box_.reserve(program.dimension);
    for (const Rational& value : proposal.values) box_.push_back(value.enclosure());
  }

  // Afterwards the ranges hold the columns at the point.
  bool is_feasible() {
    return (proposal_.free.empty() || enclose_root()) && meets_bounds() &&
           ranges_.evaluate(box_, proposal_.free, &exact_) &&
           std::ranges::all_of(program_.rows, [&](const lifted::Row& row) { return meets(row); });
  }

  bool refuted() const { return refuted_; }

  // For a point that need not be feasible.
  void evaluate() { ranges_.evaluate(box_, {}, &exact_); }

  double objective(double accuracy) {
    const Interval range = ranges_[program_.objective];
    const double width = range.upper - range.lower;
    if (!(width <= accuracy) || width == 0) {
      if (const auto value = as_rational(exact_.of(program_.objective))) return value->enclosure().upper;
    }
    // Room for a checker's own rounding.
    double size = magnitude(range);
    for (const auto& [j, weight] : program_.columns[program_.objective].terms) {
      size = std::max(size, magnitude(weight.range * ranges_[j]));
    }
    // It multiplies out a branch that is not used, whose terms then cancel only to within its rounding.
    if (std::ranges::any_of(program_.columns, graph::is_jump)) {
      for (int k = 0; k < program_.essential; ++k) {
        if (graph::is_finite(ranges_[k])) size = std::max(size, 0x1p-30 * magnitude(ranges_[k]));
      }
    }
    return up(range.upper + (width / 16 + 0x1p-70 * size));
  }

  double violation() const {
    double largest = 0;
    for (const lifted::Row& row : program_.rows) {
      const double value = graph::centre(ranges_[row.column]);
      if (row.lower) largest = std::max(largest, row.lower->nearest() - value);
      if (row.upper) largest = std::max(largest, value - row.upper->nearest());
    }
    return largest;
  }

 private:
  // Krawczyk's test: if K = -R F(c) + (I - R F'(c + D)) D lies in the interior of D, for any matrix R and a
  // box D around zero, then F has exactly one root in c + D, and it lies in c + K.
  bool enclose_root() {
    const std::vector<int>& free = proposal_.free;
    const int n = static_cast<int>(free.size());
    std::vector<int> place(program_.dimension);
    std::vector<double> centre(n);
    double size = kUnderflow;
    for (int i = 0; i < n; ++i) {
      place[free[i]] = i;
      centre[i] = box_[free[i]].lower;
      box_[free[i]] = exactly(centre[i]);
    }
    for (const Interval side : box_) size = std::max(size, magnitude(side));
    std::vector<Ranges::Gradient> jacobian(n);
    const auto linearise = [&] {
      if (!ranges_.evaluate(box_, free, &exact_)) return false;
      for (int i = 0; i < n; ++i) {
        if (!ranges_.differentiate(proposal_.equations[i].column, jacobian[i])) return false;
        for (auto& [variable, slope] : jacobian[i]) {
          if (!graph::is_finite(slope)) return false;
          variable = place[variable];
        }
      }
      return true;
    };
    if (!linearise()) return false;
    const SparseRows inverse = approximate_inverse(jacobian, budget_);
    if (inverse.empty()) return false;
    Intervals residual;
    for (const auto& [column, value] : proposal_.equations)
      residual.push_back(ranges_[column] - value.enclosure());
    Intervals newton(n);
    for (int i = 0; i < n; ++i) {
      for (const auto& [e, r] : inverse[i]) newton[i] = newton[i] - exactly(r) * residual[e];
    }

    Intervals image = newton;
    std::vector<double> radius(n);
    for (int round = 0; round < kInflations; ++round) {
      double widest = 0;
      for (const Interval side : image) widest = std::max(widest, magnitude(side));
      if (!(widest <= kWidestBox * std::max(size, 1.0))) return false;
      for (int i = 0; i < n; ++i) {
        radius[i] = 2 * magnitude(image[i]) + 0x1p-30 * widest + 0x1p-90 * size;
        box_[free[i]] = around(centre[i], radius[i]);
      }
      if (!linearise()) return false;
      bool inside = true;
      for (int i = 0; i < n; ++i) {
        image[i] = newton[i] + around(0, spread(i, inverse[i], jacobian, radius));
        inside &= -radius[i] < image[i].lower && image[i].upper < radius[i];
      }
      if (!inside) continue;
      // The padding keeps the root off the box's faces, and so off the bounds.
      for (int i = 0; i < n; ++i) {
        box_[free[i]] = exactly(centre[i]) + image[i] + around(0, radius[i] / 64);
      }
      return true;
    }
    return false;
  }

  // At least row i of |I - R F'| times the radii.
  double spread(int i, const SparseRows::value_type& weights, const std::vector<Ranges::Gradient>& jacobian,
                const std::vector<double>& radius) {
    row_.assign(radius.size(), {});
    row_[i] = {-1, -1};
    for (const auto& [e, r] : weights) {
      for (const auto& [j, slope] : jacobian[e]) row_[j] = row_[j] + exactly(r) * slope;
      budget_.spend(20.0 * jacobian[e].size());
    }
    double sum = 0;
    for (std::size_t j = 0; j < row_.size(); ++j) {
      if (!graph::is_zero(row_[j])) sum = add_up(sum, mul_up(magnitude(row_[j]), radius[j]));
    }
    return sum;
  }

  bool meets_bounds() const {
    for (int j = 0; j < program_.dimension; ++j) {
      if (!(program_.bounds.lower[j] <= box_[j].lower && box_[j].upper <= program_.bounds.upper[j]))
        return false;
      if (!graph::is_finite(box_[j]) || (program_.columns[j].integral && !proposal_.values[j].is_whole()))
        return false;
    }
    return std::ranges::none_of(proposal_.free, [&](int j) { return program_.columns[j].integral; });
  }

  bool meets(const lifted::Row& row) {
    const Interval range = ranges_[row.column];
    const Interval lower = row.lower ? row.lower->enclosure() : exactly(-kInfinity);
    const Interval upper = row.upper ? row.upper->enclosure() : exactly(kInfinity);
    if (lower.upper < range.lower && range.upper < upper.lower) return true;
    refuted_ = range.upper < lower.lower || upper.upper < range.lower;
    if (refuted_) return false;
    const std::optional<Rational> value = exact_value(row.column);
    refuted_ = value && ((row.lower && *value < *row.lower) || (row.upper && *row.upper < *value));
    return value && !refuted_;
  }

  // The column's value at the root, if the equations show it to be rational.
  std::optional<Rational> exact_value(int column) {
    const auto own = std::ranges::find(proposal_.equations, column, &Equation::column);
    if (own != proposal_.equations.end()) return own->value;
    if (auto value = as_rational(exact_.of(column))) return value;
    if (!proposal_.eliminate) return std::nullopt;
    if (!span_) {
      span_.emplace(budget_);
      for (const auto& [k, value] : proposal_.equations)
        span_->add(combine(exact_.of(k), -1, constant(value), budget_));
    }
    return as_rational(span_->reduce(exact_.of(column)));
  }

  const lifted::Program& program_;
  const Proposal& proposal_;
  Budget& budget_;
  Expansion exact_;
  Ranges ranges_;
  Intervals box_;
  Intervals row_;
  std::optional<Span> span_;
  bool refuted_ = false;
};

}  // namespace

Verdict check(const lifted::Program& program, const Proposal& proposal, double accuracy, Budget& budget) {
  if (proposal.equations.size() != proposal.free.size()) return {};
  Checker checker(program, proposal, budget);
  if (!checker.is_feasible()) return {std::nullopt, checker.refuted()};
  if (std::ranges::all_of(proposal.values, [](const Rational& value) { return value.bits() <= kShortBits; }))
    accuracy = 0;
  Witness witness{proposal.values, proposal.free, {}, checker.objective(accuracy), 0};
  std::ranges::sort(witness.free);
  Proposal rounded;
  for (int j = 0; j < program.dimension; ++j) {
    witness.x.push_back(
        std::clamp(proposal.values[j].nearest(), program.bounds.lower[j], program.bounds.upper[j]));
    rounded.values.push_back(Rational::of(witness.x.back()));
  }
  if (!proposal.free.empty() || rounded.values != proposal.values) {
    Checker at_x(program, rounded, budget);
    at_x.evaluate();
    const double value = at_x.objective(accuracy);
    if (!(value <= witness.upper)) witness.upper = value;
    witness.violation = at_x.violation();
  }
  if (!(witness.upper < kInfinity)) return {};
  return {std::move(witness)};
}

}  // namespace infimum::feasible
