// What there is to know about each operation, apart from its arithmetic.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "infimum/formula.hpp"

namespace infimum::graph {

using detail::Node;
using detail::Operation;

enum class Shape : std::uint8_t {
  leaf,
  linear,
  smooth,
  kink,  // one of two linear branches
  jump,
};

struct OperationTraits {
  Operation operation;
  std::string_view name;  // as in a certificate's hash, and in Python
  int operands;
  Shape shape;
  bool commutative = false;
  const char* undefined_for = nullptr;  // null if it is defined everywhere
};

inline constexpr auto kOperations = std::to_array<OperationTraits>({
    {Operation::constant, "const", 0, Shape::leaf},
    {Operation::variable, "var", 0, Shape::leaf},
    {Operation::add, "add", 2, Shape::linear, true},
    {Operation::negate, "neg", 1, Shape::linear},
    {Operation::multiply, "mul", 2, Shape::smooth, true},
    {Operation::divide, "div", 2, Shape::smooth, false, "division by zero"},
    {Operation::integer_power, "powi", 1, Shape::smooth, false, "division by zero"},
    {Operation::power, "pow", 2, Shape::smooth, false,
     "a real power of a negative number, or zero to a power that is not positive"},
    {Operation::sqrt, "sqrt", 1, Shape::smooth, false, "the square root of a negative number"},
    {Operation::exp, "exp", 1, Shape::smooth},
    {Operation::log, "log", 1, Shape::smooth, false, "the logarithm of a number that is not positive"},
    {Operation::sin, "sin", 1, Shape::smooth},
    {Operation::cos, "cos", 1, Shape::smooth},
    {Operation::tan, "tan", 1, Shape::smooth, false, "a pole of the tangent"},
    {Operation::tanh, "tanh", 1, Shape::smooth},
    {Operation::atan, "atan", 1, Shape::smooth},
    {Operation::log1p, "log1p", 1, Shape::smooth, false, "log1p of a number that is not above -1"},
    {Operation::expm1, "expm1", 1, Shape::smooth},
    {Operation::softplus, "softplus", 1, Shape::smooth},
    {Operation::erf, "erf", 1, Shape::smooth},
    {Operation::erfc, "erfc", 1, Shape::smooth},
    {Operation::log_erfc, "logerfc", 1, Shape::smooth},
    {Operation::log_gamma, "lgamma", 1, Shape::smooth, false, "a pole of the gamma function"},
    {Operation::xlogx, "xlogx", 1, Shape::smooth, false, "x log x for a negative x"},
    {Operation::huber, "huber", 1, Shape::smooth},
    {Operation::heaviside, "step", 1, Shape::jump},
    {Operation::abs, "abs", 1, Shape::kink},
    {Operation::min, "min", 2, Shape::kink, true},
    {Operation::max, "max", 2, Shape::kink, true},
});

static_assert(
    [] {
      for (std::size_t k = 0; k < kOperations.size(); ++k) {
        if (static_cast<std::size_t>(kOperations[k].operation) != k) return false;
      }
      return true;
    }(),
    "the rows follow the enumeration");

constexpr bool is_known(Operation operation) {
  return static_cast<std::size_t>(operation) < kOperations.size();
}
constexpr const OperationTraits& traits(Operation operation) {
  return kOperations[static_cast<std::size_t>(operation)];
}

// Whether special.hpp has its arithmetic.
constexpr bool is_special(Operation operation) {
  return operation >= Operation::log1p && operation <= Operation::heaviside;
}

inline bool is_jump(const Node& node) { return traits(node.operation).shape == Shape::jump; }
inline bool is_leaf(const Node& node) { return traits(node.operation).shape == Shape::leaf; }
inline bool is_kink(const Node& node) { return traits(node.operation).shape == Shape::kink; }
inline bool is_binary(const Node& node) { return traits(node.operation).operands == 2; }
// Whether its domain ends at 0 and may hold 0, where the slope is infinite.
inline bool is_rooted(const Node& node) {
  return node.operation == Operation::sqrt || node.operation == Operation::power ||
         node.operation == Operation::xlogx;
}
// A leaf, a sum or a negation.
inline bool is_affine(const Node& node) {
  return is_leaf(node) || traits(node.operation).shape == Shape::linear;
}

}  // namespace infimum::graph
