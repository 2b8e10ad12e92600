#include "expression/normal_form.hpp"

#include <algorithm>
#include <cstring>

namespace infimum::graph {
namespace {

constexpr int kMaxWrittenExponent = 1'000'000;

InputError large_exponent() { return InputError{"an exponent is too large: the limit is 1,000,000"}; }

}  // namespace

int NormalForm::node(Operation operation, std::span<const int> operands, int integer) {
  std::string key(1 + sizeof(int) + operands.size_bytes(), static_cast<char>(operation));
  std::memcpy(&key[1], &integer, sizeof(int));
  if (!operands.empty()) std::memcpy(&key[1 + sizeof(int)], operands.data(), operands.size_bytes());
  const auto [entry, fresh] = positions_.try_emplace(std::move(key), graph_.size());
  if (fresh) graph_.append(operation, operands, integer);
  return entry->second;
}

int NormalForm::constant(const Rational& value) {
  const auto [entry, fresh] = constants_.try_emplace(value, graph_.size());
  if (fresh) graph_.append(value);
  return entry->second;
}

bool NormalForm::is_signed(int a) const {
  const Rational* value = graph_.rational(a);
  return value != nullptr ? value->sign() < 0 : graph_.operation(a) == Operation::negate;
}

int NormalForm::negate(int a) {
  if (const Rational* value = graph_.rational(a)) return constant(-*value);
  return graph_.operation(a) == Operation::negate ? graph_.operands(a)[0] : node(Operation::negate, {a});
}

int NormalForm::add(std::vector<int> terms) {
  std::erase_if(terms,
                [&](int a) { return graph_.rational(a) != nullptr && graph_.rational(a)->sign() == 0; });
  if (terms.size() == 1) return terms[0];
  if (std::ranges::any_of(terms, [&](int a) { return graph_.rational(a) == nullptr; })) {
    return node(Operation::add, terms);
  }
  Rational total;
  for (const int a : terms) {
    total += *graph_.rational(a);
    if (!is_short(total)) return node(Operation::add, terms);
  }
  return constant(total);
}

int NormalForm::multiply(int a, int b) {
  if (is_signed(a)) return negate(multiply(negate(a), b));
  if (is_signed(b)) return negate(multiply(a, negate(b)));
  if (graph_.rational(a) != nullptr && graph_.rational(b) != nullptr) {
    const Rational product = *graph_.rational(a) * *graph_.rational(b);
    if (is_short(product)) return constant(product);
  }
  if (is_one(a)) return b;
  if (is_one(b)) return a;
  return a == b ? integer_power(a, 2) : node(Operation::multiply, {a, b});
}

// A division by zero stays, for the search to report.
int NormalForm::divide(int a, int b) {
  if (is_signed(a)) return negate(divide(negate(a), b));
  if (is_signed(b)) return negate(divide(a, negate(b)));
  if (is_one(b)) return a;
  if (graph_.rational(a) != nullptr && graph_.rational(b) != nullptr && graph_.rational(b)->sign() != 0) {
    const Rational quotient = *graph_.rational(a) / *graph_.rational(b);
    if (is_short(quotient)) return constant(quotient);
  }
  return node(Operation::divide, {a, b});
}

int NormalForm::power(int a, int b) {
  const Rational* exponent = graph_.rational(b);
  if (exponent == nullptr || !exponent->is_whole()) return node(Operation::power, {a, b});
  if (exponent->bits() > 30) throw large_exponent();
  return integer_power(a, static_cast<int>(exponent->numerator().small()));
}

int NormalForm::integer_power(int a, int exponent) {
  if (std::abs(exponent) > kMaxWrittenExponent) throw large_exponent();
  if (exponent == 1) return a;
  if (const Rational* base = graph_.rational(a)) {
    const bool affordable = std::int64_t{base->bits() - 1} * std::abs(exponent) <= 4000;
    if (affordable && (exponent >= 0 || base->sign() != 0)) {
      if (const Rational value = base->power(exponent); is_short(value)) return constant(value);
    }
  } else if (exponent == 0 && graph_.operands(a).empty()) {
    return constant(1);
  }
  return node(Operation::integer_power, {a}, exponent);
}

// That of erfc(u), also over a positive number, is taken without underflow.
int NormalForm::logarithm(int a) {
  if (graph_.operation(a) == Operation::erfc) return node(Operation::log_erfc, {graph_.operands(a)[0]});
  if (graph_.operation(a) == Operation::divide) {
    const int above = graph_.operands(a)[0];
    const int below = graph_.operands(a)[1];
    const Rational* divisor = graph_.rational(below);
    if (graph_.operation(above) == Operation::erfc && divisor != nullptr && divisor->sign() > 0)
      return subtract(logarithm(above), logarithm(below));
  }
  return node(Operation::log, {a});
}

// Where a = 0, b is raised to at least 1. Elsewhere only a negative b is changed, and stays negative.
int NormalForm::xlogy(int a, int b) {
  if (a == b) return node(Operation::xlogx, {a});
  if (graph_.rational(a) != nullptr && graph_.rational(a)->sign() == 0) return a;
  const bool plain =
      graph_.rational(a) != nullptr || (graph_.rational(b) != nullptr && graph_.rational(b)->sign() > 0);
  if (plain) return multiply(a, logarithm(b));
  const int used = node(Operation::heaviside, {node(Operation::abs, {a})});
  const int floor = subtract(constant(1), multiply(constant(3), used));
  return multiply(a, logarithm(node(Operation::max, {b, floor})));
}

ExactGraph NormalForm::finish(int root, bool periodic) const {
  ExactGraph result(graph_.dimension, periodic);
  std::vector<int> moved(graph_.size(), -1);
  std::vector<std::pair<int, bool>> stack{{root, false}};  // a node, and whether its operands are done
  while (!stack.empty()) {
    const auto [k, ready] = stack.back();
    stack.pop_back();
    if (ready) {
      moved[k] = result.append_copy(graph_, k, [&](int a) { return moved[a]; });
    } else if (moved[k] < 0) {
      stack.emplace_back(k, true);
      for (std::size_t i = graph_.operands(k).size(); i-- > 0;)
        stack.emplace_back(graph_.operands(k)[i], false);
    }
  }
  return result;
}

}  // namespace infimum::graph
