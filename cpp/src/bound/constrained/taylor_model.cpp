#include "bound/constrained/taylor_model.hpp"

#include "bound/constrained/curve.hpp"

namespace infimum::constrained {
namespace {

using graph::centre;
using graph::is_finite;

constexpr int kMaxVariables = 400;
constexpr std::size_t kMaxSlopes = 400'000;
// More than a checker's error in a derivative.
constexpr double kDerivativeError = 0x1p-42;

double radius(Interval a) { return 0.5 * a.upper - 0.5 * a.lower; }

// Errors grow with the logarithm of a power, and are absolute for a wave or for tanh.
Interval padded_derivative(const Column& column, Interval derivative, Interval a) {
  const Operation operation = column.operation;
  if (operation == Operation::integer_power && column.integer == 2) return derivative;
  const bool absolute = operation == Operation::sin || operation == Operation::cos ||
                        operation == Operation::tan || operation == Operation::tanh;
  const double error =
      absolute ? kDerivativeError * (1 + (operation == Operation::tanh ? 0 : magnitude(a))) : 0;
  const double share =
      kDerivativeError * (operation == Operation::power ? 64 : 1 + std::abs(column.integer) / 16.0);
  return padded(derivative, operation == Operation::tan ? 1e-6 : share) + Interval{-error, error};
}

double clamped_ratio(double a, double b) { return a < b ? std::max(a / b, 1e-8) : 1; }

}  // namespace

TaylorModel::TaylorModel(const Ranges& ranges)
    : ranges_(ranges), program_(ranges.program()), columns_(program_.essential), combination_(ranges) {
  affordable_ = program_.dimension <= kMaxVariables;
  std::vector<int> support;
  for (int k = 0; k < program_.essential && affordable_; ++k) {
    const Column& column = program_.columns[k];
    support.clear();
    if (k < program_.dimension) support.push_back(k);
    columns_[k].affine = !column.is_nonlinear();
    lifted::for_operands(column, [&](int operand) {
      support.insert(support.end(), axes_.data() + columns_[operand].begin,
                     axes_.data() + columns_[operand].end);
      columns_[k].affine &= columns_[operand].affine;
    });
    std::ranges::sort(support);
    columns_[k].begin = axes_.size();
    std::ranges::unique_copy(support, std::back_inserter(axes_));
    columns_[k].end = axes_.size();
    affordable_ = axes_.size() <= kMaxSlopes;
  }
  gradients_.resize(axes_.size(), exactly(1));
  slopes_ = gradients_;
  dense_gradient_.resize(program_.dimension);
  dense_slopes_.resize(program_.dimension);
  weights_.resize(program_.dimension);
  rank_.resize(program_.dimension);
}

bool TaylorModel::choose_columns(std::span<const double> multipliers) {
  if (!affordable_) return false;
  for (Expansion& column : columns_) column.needed = false;
  columns_[program_.objective].needed = true;
  for (std::size_t i = 0; i < program_.rows.size(); ++i) {
    const lifted::Row& row = program_.rows[i];
    if (multipliers[i] != 0 || (row.is_equation() && columns_[row.column].affine))
      columns_[row.column].needed = true;
  }
  for (int k = program_.essential; k-- > 0;) {
    const Column& column = program_.columns[k];
    if (!columns_[k].needed) continue;
    if (graph::is_kink(column) || graph::is_jump(column) ||
        (column.operation == Operation::power && !is_curve(column, program_)))
      return false;
    lifted::for_operands(column, [&](int operand) { columns_[operand].needed = true; });
  }
  active_.clear();
  for (int l = 0; l < program_.dimension; ++l) {
    rank_[l] = static_cast<int>(active_.size());
    if (columns_[l].needed) active_.push_back(l);
  }
  return true;
}

// The derivatives at the centre, and the slopes of the secants from there. False unless the column is smooth.
bool TaylorModel::find_rates(int k, graph::Partials& secants) {
  const Column& column = program_.columns[k];
  Expansion& own = columns_[k];
  const Interval a = columns_[column.left].value;
  const Interval b = columns_[column.right].value;
  const Interval range = ranges_[column.left];
  if (graph::definedness(column, a, b) != graph::Defined::everywhere) return false;
  own.value = image(column, a, b);
  own.rates = graph::partials(column, a, b, own.value);
  if (column.operation == Operation::multiply) {
    secants = {exactly(0.5) * (ranges_[column.right] + b), exactly(0.5) * (range + a)};
  } else if (column.operation == Operation::divide) {
    own.rates = {padded(own.rates.a, 0x1p-49), padded(own.rates.b, 0x1p-49)};
    const Interval inverse = padded(graph::quotient({1, 1}, ranges_[column.right]), 0x1p-49);
    secants = {inverse, -own.value * inverse};
  } else {
    const Interval defined = within_domain(column, range, b);
    const Interval hull{std::min(defined.lower, a.lower), std::max(defined.upper, a.upper)};
    const bool rooted = graph::is_rooted(column);
    const bool pole = column.operation == Operation::integer_power && column.integer < 0
                          ? graph::straddles(hull)
                          : column.operation == Operation::log_gamma && Curve(column, b).bend(hull) == 0;
    const Interval values = image(column, hull, b);
    if (pole || (rooted && !(a.lower > 0)) || (column.operation == Operation::tan && !is_finite(values)))
      return false;
    own.rates = {padded_derivative(column, own.rates.a, a)};
    own.curvature = padded_derivative(column, graph::curvature(column, hull, b, values).aa, hull);
    secants = {graph::meet(padded_derivative(column, graph::partials(column, hull, b, values).a, hull),
                           own.rates.a + exactly(0.5) * own.curvature * (defined - a))};
    work_ += 300;
  }
  return is_finite(own.value) && is_finite(own.rates.a) && is_finite(own.rates.b) && !is_empty(secants.a);
}

bool TaylorModel::expand(int k) {
  const Column& column = program_.columns[k];
  Expansion& own = columns_[k];
  const auto add = [&](int operand, Interval rate, Interval secant) {
    for (std::size_t at = columns_[operand].begin; at < columns_[operand].end; ++at) {
      dense_gradient_[axes_[at]] = dense_gradient_[axes_[at]] + rate * gradients_[at];
      if (!own.affine) dense_slopes_[axes_[at]] = dense_slopes_[axes_[at]] + secant * slopes_[at];
    }
    work_ += 20 * (1 + columns_[operand].end - columns_[operand].begin);
  };
  if (column.is_sum()) {
    // A checker adds in this order too, so its sums are no wider.
    own.value = column.offset.range;
    double size = magnitude(own.value);
    for (const lifted::Term& term : column.terms) {
      const Interval part = term.coefficient.range * columns_[term.column].value;
      own.value = own.value + part;
      size += magnitude(part);
      add(term.column, term.coefficient.range, term.coefficient.range);
    }
    if (!column.terms.empty()) own.value = own.value + around(0, 0x1p-52 * size);
  } else if (column.is_nonlinear()) {
    graph::Partials secants;
    if (!find_rates(k, secants)) return false;
    add(column.left, own.rates.a, secants.a);
    if (column.right != column.left) add(column.right, own.rates.b, secants.b);
  } else {
    own.value = column.range;
  }
  own.reach = own.spread = 0;
  for (std::size_t at = own.begin; at < own.end; ++at) {
    const int axis = axes_[at];
    gradients_[at] = std::exchange(dense_gradient_[axis], {});
    slopes_[at] = own.affine ? gradients_[at] : padded(std::exchange(dense_slopes_[axis], {}), 0x1p-46);
    own.reach += magnitude(gradients_[at]) * weights_[axis];
    if (!own.affine) own.spread += magnitude(slopes_[at] - gradients_[at]) * weights_[axis];
  }
  return true;
}

void TaylorModel::find_adjoints() {
  for (Expansion& column : columns_) column.adjoint = {};
  Interval base = exactly(combination_.constant());
  double size = std::abs(combination_.constant());
  const auto add = [&](int k, Interval value, Interval slope) {
    base = base + value;
    size += magnitude(value);
    columns_[k].adjoint = columns_[k].adjoint + slope;
  };
  add(program_.objective, columns_[program_.objective].value, {1, 1});
  for (const auto& [k, weight] : combination_.terms()) add(k, -weight * columns_[k].value, -weight);
  for (const auto& [k, rho, theta] : penalties_) {
    const Interval below = columns_[k].value - exactly(ranges_[k].lower);
    const Interval above = columns_[k].value - exactly(ranges_[k].upper);
    add(k, exactly(rho) * below * above, padded(exactly(rho) * (below + above), 0x1p-50));
  }
  base_ = base.lower - 2 * width(base) - 0x1p-49 * size;
  for (int k = program_.essential; k-- > program_.dimension;) {
    const Column& column = program_.columns[k];
    const Expansion& own = columns_[k];
    if (!own.needed) continue;
    const auto pass = [&](int operand, Interval rate) {
      columns_[operand].adjoint = columns_[operand].adjoint + padded(own.adjoint * rate, 0x1p-50);
    };
    for (const lifted::Term& term : column.terms) pass(term.column, term.coefficient.range);
    if (column.is_nonlinear()) pass(column.left, own.rates.a);
    if (column.is_nonlinear() && column.right != column.left) pass(column.right, own.rates.b);
    work_ += 15 * (2 + column.terms.size());
  }
}

// A penalty on an active row adds curvature across it, where the Lagrangian may lack some.
void TaylorModel::choose_penalties(std::span<const double> multipliers) {
  double concavity = 0;
  for (int k = program_.dimension; k < program_.essential; ++k) {
    const Column& column = program_.columns[k];
    const Expansion& own = columns_[k];
    if (!own.needed || !column.is_nonlinear()) continue;
    const double left = columns_[column.left].reach;
    if (column.operation == Operation::multiply) {
      concavity += magnitude(own.adjoint) * left * columns_[column.right].reach;
    } else if (column.operation == Operation::divide) {
      concavity += magnitude(own.adjoint * own.rates.a) * own.reach * columns_[column.right].reach;
    } else {
      concavity += std::max(-(own.adjoint * own.curvature).lower, 0.0) * left * left;
    }
  }
  if (!(concavity > 0 && concavity < kInfinity)) return;
  combination_.clear();
  for (std::size_t i = 0; i < program_.rows.size(); ++i) {
    const int k = program_.rows[i].column;
    const Expansion& own = columns_[k];
    double y = multipliers[i];
    if (own.needed && own.reach > 0 && own.spread < own.reach && is_finite(ranges_[k])) {
      const double ratio = clamped_ratio(own.spread, own.reach);
      double rho = concavity * std::min(30.0, 0.3 / ratio) / (own.reach * own.reach);
      if (!program_.rows[i].is_equation()) {
        // Its slope at the bound takes over that much of the multiplier.
        rho = std::min(rho, std::abs(y) / width(ranges_[k]));
        y -= std::copysign(rho * width(ranges_[k]), y);
      }
      if (rho > 0 && rho < kInfinity) penalties_.push_back({k, rho, 0.5});
    }
    combination_.add_bound(k, y);
  }
  find_adjoints();
}

// Adds weight (c_a . d)(c_b . d). The errors of the entries go to the diagonal. `plain` is its weight in the
// Hessian itself.
void TaylorModel::add_outer(int a, int b, Interval weight, double plain) {
  if (graph::is_zero(weight) && plain == 0) return;
  const std::size_t n = active_.size();
  const double middle = centre(weight);
  // An entry is rounded once for each of these calls, of which a column makes at most four.
  const double rounding = kEntryError * static_cast<double>(n) + 0x1p-47 * program_.essential;
  const double share = magnitude(weight) * rounding + 4 * radius(weight);
  for (const auto& [first, second] : {std::pair{&columns_[a], &columns_[b]}, {&columns_[b], &columns_[a]}}) {
    double blur = 0;
    for (std::size_t at = second->begin; at < second->end; ++at)
      blur += radius(gradients_[at]) * weights_[axes_[at]];
    for (std::size_t at = first->begin; at < first->end; ++at) {
      const int i = rank_[axes_[at]];
      const double slope = centre(gradients_[at]);
      const double entry = middle * slope;
      for (std::size_t other = second->begin; other < second->end; ++other) {
        const std::size_t place = i * n + rank_[axes_[other]];
        const double other_slope = 0.5 * gradients_[other].lower + 0.5 * gradients_[other].upper;
        matrix_[place] += entry * other_slope;
        hessian_[place] += plain * slope * other_slope;
      }
      const double size = magnitude(gradients_[at]);
      const double error = share * size * second->reach +
                           4 * magnitude(weight) * (radius(gradients_[at]) * second->reach + size * blur);
      losses_[i] += (error + kUnderflow * (1 + second->reach)) / weights_[axes_[at]] + kUnderflow;
    }
    work_ += (first->end - first->begin) * (12 + 2 * (second->end - second->begin));
  }
}

// Takes off weight * e^2, where e is what the column's linear part leaves over.
void TaylorModel::add_spread(int column, double weight) {
  const Expansion& own = columns_[column];
  if (own.affine || weight == 0) return;
  for (std::size_t at = own.begin; at < own.end; ++at) {
    const double size = magnitude(slopes_[at] - gradients_[at]);
    losses_[rank_[axes_[at]]] +=
        2 * (1 + 1e-6) * weight * own.spread * size / weights_[axes_[at]] + kUnderflow;
  }
}

void TaylorModel::add_square(int column, double weight, double theta, double plain) {
  const Interval size = exactly(std::abs(weight));
  add_outer(column, column,
            columns_[column].affine ? exactly(weight) : exactly(weight) - exactly(theta) * size, plain);
  add_spread(column, (size / exactly(theta) - exactly(weight)).upper);
}

bool TaylorModel::add_remainders(int k) {
  const Column& column = program_.columns[k];
  Expansion& own = columns_[k];
  const bool quotient = column.operation == Operation::divide;
  if (!quotient && column.operation != Operation::multiply) {
    const Expansion& operand = columns_[column.left];
    const Interval bend = exactly(0.5) * own.adjoint * own.curvature;
    // The adjoint of a checker is about as accurate as this one, but may lie beside it.
    const Interval blur = around(0, width(own.adjoint)) * own.curvature;
    own.second = padded(is_finite(blur) ? bend + blur : bend, 0x1p-40).lower;
    const double ratio = clamped_ratio(operand.spread, operand.reach);
    own.theta = own.second > 0 ? std::sqrt(ratio) : ratio;
    add_square(column.left, own.second, own.theta, is_finite(bend) ? centre(bend) : own.second);
    return std::isfinite(own.second);
  }
  const int a = quotient ? k : column.left;
  const int b = column.right;
  const Interval weight = quotient ? -own.adjoint * own.rates.a : own.adjoint;
  const Expansion& first = columns_[a];
  const Expansion& second = columns_[b];
  own.theta = std::max(clamped_ratio(first.spread, first.reach + first.spread),
                       clamped_ratio(second.spread, second.reach + second.spread));
  own.second = std::clamp((second.reach + second.spread + 1e-100) / (first.reach + first.spread + 1e-100),
                          1e-100, 1e100);
  if (std::isnan(own.second)) return false;
  const double half = 0.5 * (1 + 1e-9) * magnitude(weight + around(0, width(weight)));
  const double s = own.second;
  const double both = first.affine || second.affine ? 0 : 1;
  add_outer(a, b, weight, centre(weight));
  if (!second.affine) add_outer(a, a, exactly(-half * own.theta * s));
  if (!first.affine) add_outer(b, b, exactly(-half * own.theta / s));
  add_spread(a, half * s * (1 / own.theta + both));
  add_spread(b, half / s * (1 / own.theta + both));
  return true;
}

bool TaylorModel::build(std::span<const double> centre_point, std::span<const double> multipliers) {
  centre_.assign(centre_point.begin(), centre_point.end());
  for (const int l : active_) {
    const Interval range = ranges_[l];
    const double size = 1 + std::abs(centre_[l]);
    weights_[l] = std::clamp(width(range), 1e-12 * size, 1e6 * size);
    columns_[l].value = exactly(centre_[l]);
    columns_[l].reach = weights_[l];
  }
  for (int k = program_.dimension; k < program_.essential; ++k) {
    if (columns_[k].needed && !expand(k)) return false;
  }
  combination_.clear();
  penalties_.clear();
  for (std::size_t i = 0; i < program_.rows.size(); ++i)
    combination_.add_bound(program_.rows[i].column, multipliers[i]);
  find_adjoints();
  choose_penalties(multipliers);
  const std::size_t n = active_.size();
  matrix_.assign(n * n, 0.0);
  hessian_ = matrix_;
  losses_.assign(n, 0.0);
  for (int k = program_.dimension; k < program_.essential; ++k) {
    if (columns_[k].needed && program_.columns[k].is_nonlinear() && !add_remainders(k)) return false;
  }
  for (const auto& [k, rho, theta] : penalties_) add_square(k, rho, theta, rho);
  for (std::size_t i = 0; i < n; ++i) matrix_[i * (n + 1)] -= losses_[i];
  return std::isfinite(base_) &&
         std::ranges::all_of(matrix_, [](double entry) { return std::isfinite(entry); });
}

void TaylorModel::write(const std::vector<double>& diagonal, Derivation& record) const {
  record.codes.push_back(kSecondOrder);
  combination_.write(record);
  record.codes.push_back(static_cast<std::int32_t>(penalties_.size()));
  for (const auto& [k, rho, theta] : penalties_) {
    record.codes.push_back(k);
    record.numbers.insert(record.numbers.end(), {rho, ranges_[k].lower, ranges_[k].upper, theta});
  }
  record.codes.push_back(static_cast<std::int32_t>(active_.size()));
  for (std::size_t i = 0; i < active_.size(); ++i) {
    record.codes.push_back(active_[i]);
    record.numbers.insert(record.numbers.end(), {centre_[active_[i]], weights_[active_[i]], diagonal[i]});
  }
  const std::size_t count = record.codes.size();
  record.codes.push_back(0);
  for (int k = program_.dimension; k < program_.essential; ++k) {
    if (!columns_[k].needed) continue;
    ++record.codes[count];
    record.codes.push_back(k);
    if (program_.columns[k].is_nonlinear())
      record.numbers.insert(record.numbers.end(), {columns_[k].theta, columns_[k].second});
  }
}

}  // namespace infimum::constrained
