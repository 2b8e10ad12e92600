#include "feasible/polynomials.hpp"

#include <algorithm>

namespace infimum::feasible {
namespace {

using graph::Operation;

// Past these limits, which are well within a checker's, a column becomes an atom.
constexpr std::size_t kMostPairs = 400;
constexpr int kMostBits = 8192;
constexpr int kHighestExpandedPower = 8;
constexpr std::size_t kHighestDegree = 64;

std::optional<Rational> exact_root(const Rational& square) {
  if (square.sign() < 0 || square.bits() > 100) return std::nullopt;
  const auto root = [](const Integer& whole) {
    return Rational::of(std::round(std::sqrt(Rational(whole, 1).nearest())));
  };
  const Rational guess = root(square.numerator()) / root(square.denominator());
  return guess * guess == square ? std::optional(guess) : std::nullopt;
}

// The values of functions at rationals that a checker knows to be rational.
std::optional<Rational> exact_value(Operation operation, const Rational& a, const Rational& b) {
  using enum Operation;
  const auto where = [](bool condition, int value) {
    return condition ? std::optional<Rational>(value) : std::nullopt;
  };
  switch (operation) {
    case power:
      return a == 1 ? 1 : where(a == 0 && b > 0, 0);
    case sqrt:
      return exact_root(a);
    case exp:
    case cos:
    case erfc:
      return where(a == 0, 1);
    case log:
      return where(a == 1, 0);
    case sin:
    case tan:
    case tanh:
    case atan:
    case log1p:
    case expm1:
    case erf:
    case log_erfc:
      return where(a == 0, 0);
    case log_gamma:
      return where(a == 1 || a == 2, 0);
    case xlogx:
      return where(a == 0 || a == 1, 0);
    case huber:
      return std::max(a, -a) > 1 ? std::max(a, -a) - Rational(1, 2) : a * a / 2;
    case heaviside:
      return a > 0 ? 1 : 0;
    case abs:
      return std::max(a, -a);
    case min:
      return std::min(a, b);
    case max:
      return std::max(a, b);
    default:
      return std::nullopt;
  }
}

}  // namespace

void Budget::spend(double work) {
  left_ -= work;
  if (left_ >= next_look_) return;
  if (left_ < 0 || monitor_.stopped()) throw Spent();
  next_look_ = std::max(left_ - kBetweenLooks, 0.0);
}

void Budget::spend(const Rational& result) {
  const double limbs = result.bits() / 63.0;
  spend(limbs < 1 ? 50 : limbs * (1000 + 10 * limbs));
}

Polynomial constant(const Rational& value) {
  return value.sign() == 0 ? Polynomial{} : Polynomial{{0, value}};
}

std::optional<Rational> as_rational(const Polynomial& p) {
  if (p.empty()) return Rational();
  return p.back().first == 0 ? std::optional(p.back().second) : std::nullopt;
}

Polynomial combine(const Polynomial& a, const Rational& factor, const Polynomial& b, Budget& budget) {
  Polynomial result;
  result.reserve(a.size() + b.size());
  budget.spend(10.0 * a.size());
  auto next = a.begin();
  for (const auto& [monomial, coefficient] : b) {
    for (; next != a.end() && next->first < monomial; ++next) result.push_back(*next);
    Rational sum = factor == 1 ? coefficient : factor * coefficient;
    budget.spend(sum);
    if (next != a.end() && next->first == monomial) sum += (next++)->second;
    if (sum.sign() != 0) result.emplace_back(monomial, std::move(sum));
  }
  result.insert(result.end(), next, a.end());
  return result;
}

Expansion::Expansion(const lifted::Program& program, std::span<const Rational> values,
                     std::span<const int> free, Budget& budget)
    : program_(program),
      values_(values),
      budget_(budget),
      known_(program.essential),
      is_known_(program.essential),
      monomials_(program.dimension + 1) {
  budget.spend(program.essential);
  for (const int j : free) {
    known_[j] = Polynomial{{j + 1, 1}};
    is_known_[j] = true;
  }
}

const Polynomial& Expansion::of(int column) {
  std::vector<int> pending;
  if (!is_known_[column]) pending.push_back(column);
  while (!pending.empty()) {
    const int k = pending.back();
    if (!is_known_[k]) {
      lifted::for_operands(program_.columns[k], [&](int operand) {
        if (!is_known_[operand]) pending.push_back(operand);
      });
      if (pending.back() != k) continue;
      known_[k] = expand(k);
      is_known_[k] = true;
    }
    pending.pop_back();
  }
  return known_[column];
}

Polynomial Expansion::expand(int k) {
  const lifted::Column& column = program_.columns[k];
  if (k < program_.dimension) return constant(values_[k]);
  std::optional<Polynomial> result;
  if (column.is_sum()) result = sum(column);
  if (column.is_nonlinear()) result = operate(column, known_[column.left], known_[column.right]);
  const auto is_short = [](const auto& term) { return term.second.bits() <= kMostBits; };
  return result && std::ranges::all_of(*result, is_short) ? *std::move(result)
                                                          : Polynomial{{monomials_++, 1}};
}

// Adds up the terms of each monomial.
Polynomial Expansion::collect(Polynomial terms) {
  if (!std::ranges::is_sorted(terms, {}, &Polynomial::value_type::first)) {
    std::ranges::sort(terms, {}, &Polynomial::value_type::first);
  }
  std::size_t count = 0;
  for (std::size_t at = 0; at < terms.size();) {
    auto term = std::move(terms[at]);
    budget_.spend(term.second);
    for (++at; at < terms.size() && terms[at].first == term.first; ++at) {
      budget_.spend(term.second += terms[at].second);
    }
    if (term.second.sign() != 0) terms[count++] = std::move(term);
  }
  terms.resize(count);
  return terms;
}

std::optional<Polynomial> Expansion::sum(const lifted::Column& column) {
  Polynomial terms;
  terms.reserve(column.terms.size() + 1);
  terms.emplace_back(0, column.offset.exact);
  for (const auto& [operand, weight] : column.terms) {
    for (const auto& [monomial, coefficient] : known_[operand]) {
      terms.emplace_back(monomial, weight.exact == 1 ? coefficient : weight.exact * coefficient);
    }
  }
  return collect(std::move(terms));
}

std::optional<Polynomial> Expansion::operate(const lifted::Column& column, const Polynomial& a,
                                             const Polynomial& b) {
  if (column.operation == Operation::multiply) return product(a, b);
  if (column.operation == Operation::integer_power) return power(a, column.integer);
  if (column.operation == Operation::divide) {
    const std::optional<Polynomial> inverse = power(b, -1);
    return inverse ? product(a, *inverse) : std::nullopt;
  }
  const std::optional<Rational> left = as_rational(a);
  const std::optional<Rational> right = as_rational(b);
  const std::optional<Rational> value =
      left && right ? exact_value(column.operation, *left, *right) : std::nullopt;
  return value ? constant(*value) : atom(column.operation, 0, a, b);
}

std::optional<Polynomial> Expansion::product(const Polynomial& a, const Polynomial& b) {
  if (a.size() * b.size() > kMostPairs && !as_rational(a) && !as_rational(b)) return std::nullopt;
  Polynomial terms;
  terms.reserve(a.size() * b.size());
  for (const auto& [m, p] : a) {
    for (const auto& [n, q] : b) terms.emplace_back(m == 0 || n == 0 ? m + n : monomial_product(m, n), p * q);
  }
  return collect(std::move(terms));
}

std::optional<Polynomial> Expansion::power(const Polynomial& a, int n) {
  if (const std::optional<Rational> base = as_rational(a)) {
    if ((base->bits() - 1.0) * std::abs(n) > kMostBits || (n < 0 && base->sign() == 0)) return std::nullopt;
    const Rational result = base->power(n);
    budget_.spend(result);
    return constant(result);
  }
  if (n < 1 || n > kHighestExpandedPower) return atom(Operation::integer_power, n, a, {});
  std::optional<Polynomial> result = a;
  while (result && --n > 0) result = product(*result, a);
  return result;
}

Polynomial Expansion::atom(Operation operation, int integer, const Polynomial& a, const Polynomial& b) {
  const auto [entry, is_new] = atoms_.try_emplace({operation, integer, a, b}, monomials_);
  monomials_ += static_cast<int>(is_new);
  return {{entry->second, 1}};
}

int Expansion::monomial_product(int a, int b) {
  std::vector<int> factors;
  for (const int monomial : {a, b}) {
    const auto found = factors_.find(monomial);
    if (found == factors_.end()) {
      factors.push_back(monomial);
    } else {
      factors.insert(factors.end(), found->second.begin(), found->second.end());
    }
  }
  budget_.spend(500);
  if (factors.size() > kHighestDegree) return monomials_++;
  std::ranges::sort(factors);
  const auto [entry, is_new] = products_.try_emplace(factors, monomials_);
  if (is_new) factors_.emplace(monomials_++, std::move(factors));
  return entry->second;
}

Polynomial Span::reduce(Polynomial p) const {
  // A step changes nothing after its own monomial.
  for (std::size_t kept = 0; kept < p.size();) {
    const auto& [monomial, coefficient] = p[p.size() - 1 - kept];
    const auto member = members_.find(monomial);
    if (member == members_.end()) {
      ++kept;
    } else {
      p = combine(p, -coefficient, member->second, budget_);
    }
  }
  return p;
}

bool Span::add(Polynomial p) {
  p = reduce(std::move(p));
  if (as_rational(p)) return false;
  members_.emplace(p.back().first, combine({}, p.back().second.inverse(), p, budget_));
  return true;
}

void Span::substitute_back(int dimension) {
  for (auto& [last, member] : members_) {
    if (last > dimension) return;
    member = reduce({member.begin(), member.end() - 1});
    member.emplace_back(last, 1);
  }
}

}  // namespace infimum::feasible
