#include "local/newton_system.hpp"

#include <algorithm>

#include "expression/special.hpp"

namespace infimum::local {
namespace {

// Roots have infinite slopes at zero, so theirs are taken no closer to it than this.
constexpr double kNearestToRoot = 1e-40;

double whole_power(double x, int n) {
  double result = 1;
  for (int rest = std::abs(n); rest > 0; rest /= 2, x *= x) {
    if (rest % 2 == 1) result *= x;
  }
  return n < 0 ? 1 / result : result;
}

}  // namespace

NewtonSystem::NewtonSystem(const lifted::Program& program)
    : program_(program),
      values_(program_.steps.size()),
      adjoints_(program_.steps.size()),
      partials_(program_.weights),
      seconds_(3 * program_.steps.size()),
      gradients_(program_.support.size()) {
  plan_gradients();
  plan_matrix();
}

void NewtonSystem::plan_gradients() {
  using enum graph::Operation;
  const std::vector<int>& first = program_.first_support;
  std::vector<int> place(variables());
  flows_.reserve(program_.support.size());
  for (int k = 0; k < std::ssize(program_.steps); ++k) {
    const SmoothProgram::Step& step = program_.steps[k];
    for (int at = first[k]; at < first[k + 1]; ++at) place[program_.support[at]] = at;
    for (int e = step.first; e < step.last; ++e) {
      const int operand = program_.edges[e].operand;
      for (int at = first[operand]; at < first[operand + 1]; ++at) {
        flows_.push_back({place[program_.support[at]], e, at});
      }
    }
    if (step.operation < multiply) continue;
    nonlinear_.push_back(k);
    if (step.operation >= min) continue;
    const int a = program_.edges[step.first].operand;
    const int b = program_.edges[step.last - 1].operand;
    if (step.operation > divide) bends_.push_back({k, 3 * k, a, a});
    if (step.last - step.first == 1) continue;
    bends_.push_back({k, 3 * k + 1, a, b});
    if (a == b) bends_.push_back(bends_.back());
    if (step.operation != multiply) bends_.push_back({k, 3 * k + 2, b, b});
  }
}

template <class Visit>
void NewtonSystem::for_pairs(const Bend& bend, const Visit& visit) const {
  const std::vector<int>& first = program_.first_support;
  for (int p = first[bend.a]; p < first[bend.a + 1]; ++p) {
    const int end = bend.a == bend.b ? p + 1 : first[bend.b + 1];
    for (int q = first[bend.b]; q < end; ++q) visit(p, q);
  }
}

void NewtonSystem::plan_matrix() {
  const std::vector<int>& support = program_.support;
  std::vector<std::pair<int, int>> entries;
  entries.reserve(support.size());
  for (const Bend& bend : bends_) {
    for_pairs(bend, [&](int p, int q) { entries.emplace_back(support[p], support[q]); });
  }
  for (int i = 0; i < constraints(); ++i) {
    const int step = program_.constraints[i].step;
    for (int at = program_.first_support[step]; at < program_.first_support[step + 1]; ++at) {
      entries.emplace_back(variables() + i, support[at]);
    }
  }
  ldl_ = std::make_unique<SparseLdl>(variables() + constraints(), entries);
  if (!fits()) return;
  slots_.reserve(entries.size());
  for (const auto& [i, j] : entries) slots_.push_back(ldl_->slot(i, j));
  matrix_.resize(ldl_->slots());
}

double NewtonSystem::value_of(const SmoothProgram::Step& step) const {
  using enum graph::Operation;
  if (step.operation == add) {
    double sum = step.constant;
    for (int e = step.first; e < step.last; ++e) sum += partials_[e] * values_[program_.edges[e].operand];
    return sum;
  }
  const double a = values_[program_.edges[step.first].operand];
  const double b = values_[program_.edges[step.last - 1].operand];
  switch (step.operation) {
    case multiply:
      return a * b;
    case divide:
      return a / b;
    case integer_power:
      return step.integer == 2 ? a * a : whole_power(a, step.integer);
    case power:
      return std::pow(a, step.last - step.first == 1 ? step.constant : b);
    case sqrt:
      return std::sqrt(a);
    case exp:
      return std::exp(a);
    case log:
      return std::log(a);
    case sin:
      return std::sin(a);
    case cos:
      return std::cos(a);
    case tan:
      return std::tan(a);
    case tanh:
      return std::tanh(a);
    case atan:
      return std::atan(a);
    case min:
      return std::min(a, b);
    case max:
      return std::max(a, b);
    default:
      return graph::special::compute(step.operation, 0, a);
  }
}

bool NewtonSystem::evaluate(std::span<const double> x) {
  bool defined = true;
  for (std::size_t k = 0; k < values_.size(); ++k) {
    const SmoothProgram::Step& step = program_.steps[k];
    values_[k] = step.operation == graph::Operation::variable ? x[step.integer] : value_of(step);
    defined &= std::isfinite(values_[k]);
  }
  work_ += 2 * partials_.size() + 8 * values_.size();
  return defined;
}

bool NewtonSystem::complete(std::span<double> x, const std::function<double(int, double)>& place) {
  bool defined = true;
  for (std::size_t k = 0; k < values_.size(); ++k) {
    const SmoothProgram::Step& step = program_.steps[k];
    if (step.operation == graph::Operation::variable) {
      const int source = program_.variables[step.integer].source;
      if (source >= 0) x[step.integer] = place(step.integer, values_[source]);
      values_[k] = x[step.integer];
    } else {
      values_[k] = value_of(step);
    }
    defined &= std::isfinite(values_[k]);
  }
  work_ += 2 * partials_.size() + 8 * values_.size();
  return defined;
}

void NewtonSystem::find_partials(int k) {
  using enum graph::Operation;
  const SmoothProgram::Step& step = program_.steps[k];
  const double a = values_[program_.edges[step.first].operand];
  const double b = values_[program_.edges[step.last - 1].operand];
  const double v = values_[k];
  double* first = &partials_[step.first];
  double* second = &seconds_[3 * k];
  const auto set = [&](double slope, double bend) { first[0] = slope, second[0] = bend; };
  switch (step.operation) {
    case multiply:
      first[0] = b, first[1] = a, second[1] = 1;
      return;
    case divide:
      first[0] = 1 / b, first[1] = -v * first[0];
      second[1] = -first[0] * first[0], second[2] = -2 * v * second[1];
      return;
    case integer_power: {
      const double lower = step.integer * whole_power(a, step.integer - 2);
      return set(lower * a, lower * (step.integer - 1));
    }
    case power: {
      const double exponent = step.last - step.first == 1 ? step.constant : b;
      const double base = std::max(a, kNearestToRoot);
      const double lower = (base == a ? v : std::pow(base, exponent)) / base;
      set(exponent * lower, exponent * (exponent - 1) * lower / base);
      if (step.last - step.first == 1) return;
      const double logarithm = std::log(base);
      first[1] = v * logarithm, second[1] = lower * (1 + b * logarithm), second[2] = first[1] * logarithm;
      return;
    }
    case sqrt: {
      const double slope = 0.5 / std::max(v, std::sqrt(kNearestToRoot));
      return set(slope, -2 * slope * slope * slope);
    }
    case exp:
      return set(v, v);
    case log:
      return set(1 / a, -1 / (a * a));
    case sin:
      return set(std::cos(a), -v);
    case cos:
      return set(-std::sin(a), -v);
    case tan:
      return set(1 + v * v, 2 * v * (1 + v * v));
    case tanh:
      return set(1 - v * v, -2 * v * (1 - v * v));
    case atan:
      return set(1 / (1 + a * a), -2 * a / ((1 + a * a) * (1 + a * a)));
    case min:
    case max:
      first[0] = v == a ? 1 : 0, first[1] = 1 - first[0];
      return;
    default: {
      const double inner = step.operation == xlogx ? std::max(a, kNearestToRoot) : a;
      return set(graph::special::compute(step.operation, 1, inner),
                 graph::special::compute(step.operation, 2, inner));
    }
  }
}

void NewtonSystem::differentiate(std::span<const char> held) {
  for (const int k : nonlinear_) find_partials(k);
  std::ranges::fill(gradients_, 0.0);
  for (int j = 0; j < variables(); ++j) {
    gradients_[program_.first_support[program_.variables[j].step]] = held[j] != 0 ? 0 : 1;
  }
  for (const auto& [to, by, from] : flows_) gradients_[to] += partials_[by] * gradients_[from];
  work_ += 2 * flows_.size() + 8 * nonlinear_.size();
}

double NewtonSystem::size(int step, std::span<const double> scale) const {
  double largest = 0;
  for (int at = program_.first_support[step]; at < program_.first_support[step + 1]; ++at) {
    largest = std::max(largest, std::abs(gradients_[at]) * scale[program_.support[at]]);
  }
  return largest;
}

bool NewtonSystem::is_settled(int i, std::span<const char> held) const {
  const int step = program_.constraints[i].step;
  return std::all_of(program_.support.begin() + program_.first_support[step],
                     program_.support.begin() + program_.first_support[step + 1],
                     [&](int j) { return held[j] != 0; });
}

double NewtonSystem::objective_slope(std::span<const double> direction) const {
  double sum = 0;
  const int step = program_.objective;
  for (int at = program_.first_support[step]; at < program_.first_support[step + 1]; ++at) {
    sum += gradients_[at] * direction[program_.support[at]];
  }
  return sum;
}

void NewtonSystem::weigh(std::span<const double> y) {
  std::ranges::fill(adjoints_, 0.0);
  adjoints_[program_.objective] = 1;
  for (int i = 0; i < constraints(); ++i) {
    adjoints_[program_.constraints[i].step] -= program_.constraints[i].sign * y[i];
  }
  for (std::size_t e = partials_.size(); e-- > 0;) {
    adjoints_[program_.edges[e].operand] += partials_[e] * adjoints_[program_.edges[e].step];
  }
  work_ += 2 * partials_.size();
}

void NewtonSystem::assemble(std::span<const char> dropped) {
  std::ranges::fill(matrix_, 0.0);
  const int* slot = slots_.data();
  for (const Bend& bend : bends_) {
    const double weight = adjoints_[bend.step] * seconds_[bend.second];
    // A mixed term is u v' + v u', whose two halves meet on the diagonal.
    for_pairs(bend, [&](int p, int q) {
      const bool twice = p != q && program_.support[p] == program_.support[q];
      matrix_[*slot++] += (twice ? 2 : 1) * weight * gradients_[p] * gradients_[q];
    });
  }
  for (int i = 0; i < constraints(); ++i) {
    const SmoothProgram::Constraint& g = program_.constraints[i];
    const double sign = !dropped.empty() && dropped[i] != 0 ? 0 : g.sign;
    for (int at = program_.first_support[g.step]; at < program_.first_support[g.step + 1]; ++at) {
      matrix_[*slot++] = sign * gradients_[at];
    }
  }
  work_ += 3 * slots_.size();
}

bool NewtonSystem::factor(std::span<const double> shift, Monitor& monitor) {
  work_ += 2 * ldl_->cost() + 8 * shift.size();
  return ldl_->factor(matrix_, shift, constraints(), monitor);
}

void NewtonSystem::solve(std::span<double> right_side) {
  work_ += 4 * ldl_->slots();
  ldl_->solve(right_side);
}

}  // namespace infimum::local
