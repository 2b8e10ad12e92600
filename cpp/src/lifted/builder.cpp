#include "lifted/builder.hpp"

#include <cstdlib>

namespace infimum::lifted {
namespace {

// A checker multiplies out larger products than these, so it sees through any reordering of theirs.
constexpr double kMaxTerms = 2000;
constexpr std::size_t kMaxFactors = 12;
constexpr int kMaxMergedExponent = 1000;
// Longer coefficients stay inside their operation, where they cannot grow any more.
constexpr double kMaxCoefficientBits = 8192;

Form unit(int column) { return {0, {{column, 1}}}; }

Form direction(const Form& form) { return form.terms.begin()->second.inverse() * form; }

}  // namespace

void Form::add(int column, const Rational& coefficient) {
  const auto entry = terms.try_emplace(terms.end(), column);
  entry->second += coefficient;
  if (entry->second.sign() == 0) terms.erase(entry);
}

void Form::add(const Form& other, const Rational& factor) {
  constant += factor * other.constant;
  for (const auto& [column, coefficient] : other.terms) add(column, factor * coefficient);
}

Form operator*(const Rational& factor, const Form& form) {
  Form result;
  result.add(form, factor);
  return result;
}

Form operator+(Form a, const Form& b) {
  a.add(b, 1);
  return a;
}

Form operator-(Form a, const Form& b) {
  a.add(b, -1);
  return a;
}

Monomial operator*(Monomial a, const Monomial& b) {
  for (const auto& [column, exponent] : b) {
    const auto at = std::ranges::lower_bound(a, std::pair{column, 0});
    if (at != a.end() && at->first == column) {
      at->second += exponent;
    } else {
      a.emplace(at, column, exponent);
    }
  }
  return a;
}

Builder::Builder(Program& program) : program_(program) {
  for (int k = 0; k < program.size(); ++k) describe(k);
}

Form Builder::form(int column) const {
  const Column& sum = program_.columns[column];
  if (!sum.is_sum()) return unit(column);
  Form result{sum.offset.exact};
  for (const Term& term : sum.terms) result.add(term.column, term.coefficient.exact);
  return result;
}

int Builder::column(const Form& form) {
  if (form.is_multiple() && form.terms.begin()->second == 1) return form.terms.begin()->first;
  if (const auto found = sums_.find(form); found != sums_.end()) return found->second;
  Column sum{{.operation = Operation::add}, Number(form.constant)};
  sum.terms.reserve(form.terms.size());
  for (const auto& [column, coefficient] : form.terms) sum.terms.push_back({column, Number(coefficient)});
  return append(std::move(sum));
}

std::pair<Rational, int> Builder::multiple(const Form& form) {
  if (form.is_constant()) return {1, column(form)};
  const auto& [first, leading] = *form.terms.begin();
  if (leading.bits() > kMaxCoefficientBits) return {1, column(form)};
  if (form.is_multiple()) return {leading, first};
  const auto found = directions_.find(direction(form));
  if (found == directions_.end()) return {1, column(form)};
  return {leading / program_.columns[found->second].terms.front().coefficient.exact, found->second};
}

Form Builder::pi() { return unit(operation(Operation::constant, 0, 0)); }

Form Builder::product(const Form& a, const Form& b) {
  if (a.is_constant() && a.constant.bits() <= kMaxCoefficientBits) return a.constant * b;
  if (b.is_constant() && b.constant.bits() <= kMaxCoefficientBits) return b.constant * a;
  const auto [p, left] = multiple(a);
  const auto [q, right] = multiple(b);
  const Monomial merged = monomial(left) * monomial(right);
  if (facts_[left].terms * facts_[right].terms <= kMaxTerms && merged.size() <= kMaxFactors) {
    return p * q * merge_exponentials(merged);
  }
  return p * q *
         unit(left == right ? operation(Operation::integer_power, left, left, 2)
                            : operation(Operation::multiply, std::min(left, right), std::max(left, right)));
}

// One exponential of a sum is convex, which a product of several does not show.
Form Builder::merge_exponentials(const Monomial& monomial) {
  Monomial rest;
  Form exponent;
  int count = 0;
  for (const auto& [base, n] : monomial) {
    if (program_.columns[base].operation == Operation::exp) {
      exponent.add(form(program_.columns[base].left), n);
      count += n;
    } else {
      rest.emplace_back(base, n);
    }
  }
  if (count < 2) return unit(column(monomial));
  const int operand = column(exponent);
  return unit(column(rest * Monomial{{operation(Operation::exp, operand, operand), 1}}));
}

Form Builder::quotient(const Form& a, const Form& b) {
  if (a.is_constant() || b.is_constant()) return product(a, integer_power(b, -1));
  const auto [p, left] = multiple(a);
  const auto [q, right] = multiple(b);
  if (left != right) return p / q * unit(operation(Operation::divide, left, right));
  operation(Operation::integer_power, right, right, -1);  // for its domain
  // The checker cancels a monomial, but not a sum.
  if (facts_[left].terms == 1) return {p / q};
  return product(a, integer_power(b, -1));
}

Form Builder::integer_power(const Form& a, int n) {
  if (n == 0) return {1};
  if (n == 1) return a;
  const auto fits = [n](const Rational& base) {
    return (base.bits() - 1.0) * std::abs(n) <= kMaxCoefficientBits;
  };
  if (a.is_constant() && fits(a.constant) && (n > 0 || a.constant.sign() != 0)) return {a.constant.power(n)};
  auto [factor, base] = multiple(a);
  if (!fits(factor)) std::tie(factor, base) = std::pair{Rational(1), column(a)};
  const Monomial inner = monomial(base);
  const double exponent = static_cast<double>(inner.front().second) * n;
  if (inner.size() == 1 && facts_[base].terms == 1 && std::abs(exponent) <= kMaxMergedExponent) {
    const int root = inner.front().first;
    const int merged = inner.front().second * n;
    if (merged > 0) return factor.power(n) * merge_exponentials({{root, merged}});
    return factor.power(n) * unit(operation(Operation::integer_power, root, root, merged));
  }
  return factor.power(n) * unit(operation(Operation::integer_power, base, base, n));
}

Form Builder::power(const Form& a, const Form& b) {
  const bool positive = a.is_constant() ? a.constant.sign() > 0
                                        : a.is_multiple() && a.terms.begin()->second.sign() > 0 &&
                                              is_positive(a.terms.begin()->first);
  if (a.is_constant() && a.constant == 1) return {1};
  if (!positive) return apply(Operation::power, a, b);
  // The root of a long product is better known as the exponential of a sum.
  const bool plain = a.is_multiple() && a.terms.begin()->second == 1;
  const Form base = plain ? logarithm(a.terms.begin()->first) : apply(Operation::log, a, a);
  if (b.is_constant() && base.terms.size() < 3) return apply(Operation::power, a, b);
  const Form exponent = product(b, base);
  return apply(Operation::exp, exponent, exponent);
}

Form Builder::logarithm(int column) {
  Form result;
  std::map<int, Rational> pending{{column, 1}};
  while (!pending.empty()) {
    const auto last = pending.extract(std::prev(pending.end()));
    const graph::Node node = program_.columns[last.key()];
    const Rational& exponent = last.mapped();
    switch (node.operation) {
      case Operation::variable:
        result.add(operation(Operation::log, last.key(), last.key()), exponent);
        break;
      case Operation::exp:
        result.add(form(node.left), exponent);
        break;
      case Operation::multiply:
      case Operation::divide:
        pending[node.left] += exponent;
        pending[node.right] += node.operation == Operation::divide ? -exponent : exponent;
        break;
      case Operation::integer_power:
        pending[node.left] += exponent * node.integer;
        break;
      default:
        pending[node.left] +=
            exponent * (node.operation == Operation::sqrt ? Rational(1, 2) : form(node.right).constant);
    }
  }
  return result;
}

Form Builder::apply(Operation operation, const Form& a, const Form& b) {
  const int left = column(a);
  return unit(this->operation(operation, left, column(b)));
}

int Builder::find(const Monomial& monomial) const {
  const auto found = monomials_.find(monomial);
  return found == monomials_.end() ? -1 : found->second;
}

int Builder::column(const Monomial& monomial) {
  if (const int found = find(monomial); found >= 0) return found;
  const auto [base, n] = monomial.back();
  if (monomial.size() == 1) return operation(Operation::integer_power, base, base, n);
  // A factor stays next to its own logarithm, since that product has bounds of its own.
  Monomial last{{base, n}};
  for (const auto& [factor, exponent] : monomial) {
    const Column& node = program_.columns[factor];
    const Monomial pair{{node.left, 1}, {factor, 1}};
    const bool paired = node.operation == Operation::log &&
                        std::ranges::count(monomial, node.left, &std::pair<int, int>::first) > 0;
    if (paired && monomial != pair) last = pair;
  }
  Monomial rest = monomial;
  for (const auto& [factor, exponent] : last)
    std::ranges::find(rest, factor, &std::pair<int, int>::first)->second -= exponent;
  std::erase_if(rest, [](auto factor) { return factor.second == 0; });
  const int left = column(rest);
  const int right = column(last);
  return operation(Operation::multiply, std::min(left, right), std::max(left, right));
}

bool Builder::is_small(int column) const { return facts_[column].terms <= kMaxTerms; }

bool Builder::is_plain(int column) const {
  const Column& node = program_.columns[column];
  return facts_[column].terms == 1 && !node.is_sum() && node.operation != Operation::exp;
}

int Builder::operation(Operation operation, int left, int right, int integer) {
  const auto found = operations_.find({operation, left, right, integer});
  if (found != operations_.end()) return found->second;
  Column column{{operation, left, right, integer}};
  if (operation == Operation::constant) {
    column.value = kPi.lower;
    column.range = kPi;
  }
  return append(std::move(column));
}

int Builder::append(Column column) {
  const auto integral = [&](int k) { return program_.columns[k].integral; };
  if (column.is_sum()) {
    column.integral =
        column.offset.exact.is_whole() && std::ranges::all_of(column.terms, [&](const Term& term) {
          return integral(term.column) && term.coefficient.exact.is_whole();
        });
  } else if (column.operation == Operation::multiply ||
             (column.operation == Operation::integer_power && column.integer > 0)) {
    column.integral = integral(column.left) && integral(column.right);
  } else {
    column.integral = graph::is_jump(column);
  }
  program_.columns.push_back(std::move(column));
  describe(program_.size() - 1);
  return program_.size() - 1;
}

void Builder::describe(int position) {
  const Column& column = program_.columns[position];
  Facts facts{{{position, 1}}};
  if (column.is_sum()) {
    facts.terms = column.offset.exact.sign() == 0 ? 0 : 1;
    for (const Term& term : column.terms) facts.terms += facts_[term.column].terms;
    Form key = form(position);
    if (!key.is_constant()) directions_.emplace(direction(key), position);
    sums_.emplace(std::move(key), position);
  } else if (column.operation == Operation::variable) {
    facts.positive = program_.bounds.lower[position] > 0;
  } else {
    operations_.emplace(std::tuple{column.operation, column.left, column.right, column.integer}, position);
  }
  if (column.is_nonlinear()) {
    const Facts& a = facts_[column.left];
    const Facts& b = facts_[column.right];
    if (column.operation == Operation::multiply) {
      facts.terms = a.terms * b.terms;
      facts.positive = a.positive && b.positive;
      Monomial merged = a.monomial * b.monomial;
      if (facts.terms <= kMaxTerms && merged.size() <= kMaxFactors &&
          std::ranges::all_of(merged, [](auto factor) { return factor.second <= kMaxMergedExponent; })) {
        facts.monomial = std::move(merged);
      }
    } else if (column.operation == Operation::integer_power) {
      facts.terms = std::pow(a.terms, std::max(column.integer, 0));
      facts.positive = a.positive;
      const bool plain = a.monomial == Monomial{{column.left, 1}};
      if (plain && column.integer > 0 && column.integer <= kMaxMergedExponent && facts.terms <= kMaxTerms) {
        facts.monomial = {{column.left, column.integer}};
      }
    } else if (column.operation == Operation::divide) {
      facts.terms = a.terms;
      facts.positive = a.positive && b.positive;
    } else {
      const bool root = column.operation == Operation::sqrt || (column.operation == Operation::power &&
                                                                program_.columns[column.right].is_constant());
      // To a checker, the logarithm of a positive product is a sum.
      const Column& operand = program_.columns[column.left];
      const bool product = column.left >= program_.dimension && (a.positive || operand.terms.size() == 1);
      if (column.operation == Operation::log && product) facts.terms = kMaxFactors;
      facts.positive = column.operation == Operation::exp || (root && a.positive);
    }
  }
  monomials_.emplace(facts.monomial, position);
  facts_.push_back(std::move(facts));
}

std::vector<int> prune(Program& program, int first, std::vector<bool> kept) {
  for (int k = program.size(); k-- > first;) {
    if (kept[k]) for_operands(program.columns[k], [&](int operand) { kept[operand] = true; });
  }
  std::vector<int> moved(kept.size(), -1);
  int count = 0;
  for (int k = 0; k < program.size(); ++k) {
    if (k >= first && !kept[k]) continue;
    Column& column = program.columns[k];
    for (Term& term : column.terms) term.column = moved[term.column];
    if (column.is_nonlinear()) {
      column.left = moved[column.left];
      column.right = moved[column.right];
    }
    if (count != k) program.columns[count] = std::move(column);
    moved[k] = count++;
  }
  program.columns.resize(count);
  return moved;
}

}  // namespace infimum::lifted
