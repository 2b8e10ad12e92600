#include "problem/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace infimum {
namespace {

using graph::ExactGraph;
using graph::Operation;

// How tightly a piece of text binds. A piece goes in brackets where more is needed.
enum class Binding : std::uint8_t { sum, sign, product, power, atom };

std::string quoted_name(const std::string& name) {
  const auto letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  const auto inner = [&](char c) { return letter(c) || c == '_' || (c >= '0' && c <= '9'); };
  if (!name.empty() && name != "pi" && letter(name[0]) && std::ranges::all_of(name, inner)) return name;
  std::string text = "`";
  for (const char c : name) text.append(c == '`' ? 2 : 1, c);
  return text + '`';
}

class FormulaWriter {
 public:
  FormulaWriter(const ExactGraph& formula, const std::vector<std::string>& variables)
      : formula_(formula), variables_(variables), names_(formula.size()) {}

  // In full, a recurrence takes exponential space. So large repeated nodes, and deep ones, become
  // definitions.
  std::string write() {
    constexpr int kMaxDepth = 100;
    constexpr std::size_t kMaxRepeatedSize = 40;
    std::vector<int> uses(formula_.size());
    for (int k = 0; k < formula_.size(); ++k) {
      for (const int a : formula_.operands(k)) ++uses[a];
    }
    std::vector<std::size_t> sizes(formula_.size(), 1);
    std::vector<int> depths(formula_.size());
    for (int k = 0; k < formula_.root(); ++k) {
      for (const int a : formula_.operands(k)) {
        sizes[k] += sizes[a];
        depths[k] = std::max(depths[k], depths[a] + 1);
      }
      if (depths[k] < kMaxDepth && (uses[k] == 1 || sizes[k] <= kMaxRepeatedSize)) continue;
      define(k);
      sizes[k] = 1;
      depths[k] = 0;
    }
    put("", formula_.root(), Binding::sum);
    return std::move(text_);
  }

 private:
  void define(int k) {
    const auto taken = [&](const std::string& name) { return name.starts_with(prefix_); };
    while (definitions_ == 0 && std::ranges::any_of(variables_, taken)) prefix_ += '_';
    std::string name = prefix_ + std::to_string(++definitions_);
    put(name + " := ", k, Binding::sum);
    text_ += "; ";
    names_[k] = std::move(name);
  }

  Binding binding(int k) const {
    if (!names_[k].empty()) return Binding::atom;
    if (const Rational* value = formula_.rational(k)) {
      if (value->sign() < 0) return Binding::sign;
      return value->is_whole() ? Binding::atom : Binding::product;
    }
    switch (formula_.operation(k)) {
      case Operation::add:
        return Binding::sum;
      case Operation::negate:
        return Binding::sign;
      case Operation::multiply:
      case Operation::divide:
        return Binding::product;
      case Operation::integer_power:
      case Operation::power:
        return Binding::power;
      default:
        return Binding::atom;
    }
  }

  void put(std::string_view before, int k, Binding needed) {
    const bool bracketed = binding(k) < needed;
    text_ += before;
    if (bracketed) text_ += '(';
    if (!names_[k].empty()) {
      text_ += names_[k];
    } else if (const Rational* value = formula_.rational(k)) {
      text_ += value->text();
    } else {
      spell(k);
    }
    if (bracketed) text_ += ')';
  }

  void spell(int k) {
    const Operation operation = formula_.operation(k);
    const std::span<const int> operands = formula_.operands(k);
    if (operation == Operation::constant) {
      text_ += std::ranges::count(variables_, "pi") > 0 ? "π" : "pi";
    } else if (operation == Operation::variable) {
      text_ += quoted_name(variables_[formula_.integer(k)]);
    } else if (operation == Operation::add) {
      put("", operands[0], Binding::sign);
      for (const int a : operands.subspan(1)) {
        const bool minus = binding(a) == Binding::sign;
        if (minus && formula_.rational(a) != nullptr) {
          text_ += " - " + (-*formula_.rational(a)).text();
        } else {
          put(minus ? " - " : " + ", minus ? formula_.operands(a)[0] : a, Binding::product);
        }
      }
    } else if (operation == Operation::negate) {
      put("-", operands[0], Binding::product);
    } else if (binding(k) == Binding::product) {
      put("", operands[0], Binding::product);
      put(operation == Operation::multiply ? "*" : "/", operands[1], Binding::power);
    } else if (binding(k) == Binding::power) {
      put("", operands[0], Binding::atom);
      if (operation == Operation::power) put("^", operands[1], Binding::atom);
      if (operation == Operation::integer_power) text_ += '^' + std::to_string(formula_.integer(k));
    } else {
      text_ += graph::traits(operation).name;
      for (std::size_t i = 0; i < operands.size(); ++i) put(i == 0 ? "(" : ", ", operands[i], Binding::sum);
      text_ += ')';
    }
  }

  const ExactGraph& formula_;
  const std::vector<std::string>& variables_;
  std::vector<std::string> names_;  // of the nodes that have a definition
  std::string prefix_ = "t";
  int definitions_ = 0;
  std::string text_;
};

}  // namespace

std::string variable_name(const Problem& problem, int axis) {
  return problem.variables.empty() ? 'x' + std::to_string(axis + 1) : problem.variables[axis];
}

const char* relation_text(const Constraint& constraint) {
  return constraint.relation == Constraint::Relation::zero ? "==" : ">=";
}

std::string number_text(double value) {
  const bool plain = value == 0 || (std::abs(value) >= 1e-4 && std::abs(value) < 1e16);
  std::array<char, 32> digits{};
  const auto format = plain ? std::chars_format::fixed : std::chars_format::scientific;
  const std::string text(digits.data(),
                         std::to_chars(digits.data(), digits.data() + digits.size(), value, format).ptr);
  return plain && value == std::floor(value) ? text + ".0" : text;
}

std::string formula_text(const ExactGraph& formula, const std::vector<std::string>& variables) {
  return FormulaWriter(formula, variables).write();
}

}  // namespace infimum
