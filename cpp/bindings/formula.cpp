#include "infimum/formula.hpp"

#include <span>
#include <utility>

#include "bindings.hpp"
#include "expression/exact.hpp"

namespace infimum::bindings {
namespace {

using graph::ExactGraph;
using graph::Operation;

// By way of hexadecimal digits, of which Python writes any number.
Integer to_integer(py::handle number) {
  int overflow = 0;
  const std::int64_t small = PyLong_AsLongLongAndOverflow(number.ptr(), &overflow);
  if (PyErr_Occurred() != nullptr) throw py::error_already_set();
  if (overflow == 0) return small;
  const auto digits = number.attr("__abs__")().attr("__format__")("x").cast<std::string>();
  Integer size;
  for (std::size_t at = 0; at < digits.size(); at += 15) {
    const std::string part = digits.substr(at, 15);
    size = (size << static_cast<int>(4 * part.size())) + std::stoll(part, nullptr, 16);
  }
  return overflow < 0 ? -size : size;
}

Rational to_rational(py::handle number) {
  const py::tuple parts = number.attr("as_integer_ratio")();
  const Integer numerator = to_integer(parts[0]);
  const Integer denominator = to_integer(parts[1]);
  if (std::max(numerator.bits(), denominator.bits()) > 62) return {numerator, denominator};
  return {numerator.small(), denominator.small()};
}

// These two run for each node, where pybind11's casts would take a good part of a small problem's time.
std::string_view to_text(PyObject* text) {
  Py_ssize_t size = 0;
  const char* letters = PyUnicode_AsUTF8AndSize(text, &size);
  if (letters == nullptr) throw py::error_already_set();
  return {letters, static_cast<std::size_t>(size)};
}

int to_position(PyObject* number) {
  const long value = PyLong_AsLong(number);
  if (value == -1 && PyErr_Occurred() != nullptr) throw py::error_already_set();
  if (!std::in_range<int>(value)) throw InputError("a node is malformed");
  return static_cast<int>(value);
}

// Whether a node ends with an axis or an exponent.
bool has_integer(Operation operation) {
  return operation == Operation::variable || operation == Operation::integer_power;
}

// The nodes are tuples, as infimum.model.formula.nodes describes them.
Formula make_formula(const py::tuple& nodes, int dimension, bool periodic) {
  auto exact = std::make_shared<ExactGraph>(dimension, periodic);
  std::vector<int> numbers;
  for (const py::handle item : nodes) {
    if (!py::isinstance<py::tuple>(item) || PyTuple_GET_SIZE(item.ptr()) == 0)
      throw InputError("a node is malformed");
    const std::span node(PySequence_Fast_ITEMS(item.ptr()), PyTuple_GET_SIZE(item.ptr()));
    const std::string_view name = to_text(node[0]);
    if (name == "pi") {
      exact->append_pi();
      continue;
    }
    const auto* kind = std::ranges::find(graph::kOperations, name, &graph::OperationTraits::name);
    if (kind == graph::kOperations.end()) throw InputError("unknown operation " + std::string(name));
    if (kind->operation == Operation::constant) {
      exact->append(to_rational(py::reinterpret_borrow<py::tuple>(item)[1]));
      continue;
    }
    numbers.clear();
    for (std::size_t i = 1; i < node.size(); ++i) numbers.push_back(to_position(node[i]));
    int integer = 0;
    if (!numbers.empty() && has_integer(kind->operation)) {
      integer = numbers.back();
      numbers.pop_back();
    }
    exact->append(kind->operation, numbers, integer);
  }
  return Formula(std::move(exact));
}

py::int_ to_int(const Integer& number) { return {py::str(number.text())}; }

INFIMUM_BINDING(formula, module) {
  py::class_<Formula, Function>(module, "Formula").def(py::init(&make_formula));
}

}  // namespace

py::tuple to_nodes(const ExactGraph& graph) {
  const py::object fraction = py::module_::import("fractions").attr("Fraction");
  py::list nodes;
  for (int k = 0; k < graph.size(); ++k) {
    const Operation operation = graph.operation(k);
    const Rational* value = graph.rational(k);
    py::list node;
    node.append(operation == Operation::constant && value == nullptr ? "pi" : graph::traits(operation).name);
    if (value != nullptr) node.append(fraction(to_int(value->numerator()), to_int(value->denominator())));
    for (const int a : graph.operands(k)) node.append(a);
    if (has_integer(operation)) node.append(graph.integer(k));
    nodes.append(py::tuple(node));
  }
  return {nodes};
}

}  // namespace infimum::bindings
