#include "infimum/formula.hpp"

#include "bindings.hpp"
#include "decompose/cells.hpp"
#include "expression/domain.hpp"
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

// The nodes are tuples, as infimum.model.formula.nodes describes them.
Formula make_formula(const py::tuple& nodes, int dimension, bool periodic) {
  auto exact = std::make_shared<ExactGraph>(dimension, periodic);
  std::vector<int> numbers;
  for (const py::handle item : nodes) {
    const auto node = item.cast<py::tuple>();
    const auto name = node[0].cast<std::string_view>();
    if (name == "pi") {
      exact->append_pi();
      continue;
    }
    const auto* kind = std::ranges::find(graph::kOperations, name, &graph::OperationTraits::name);
    if (kind == graph::kOperations.end()) throw InputError("unknown operation " + std::string(name));
    if (kind->operation == Operation::constant) {
      exact->append(to_rational(node[1]));
      continue;
    }
    numbers.clear();
    for (std::size_t i = 1; i < node.size(); ++i) numbers.push_back(node[i].cast<int>());
    int integer = 0;
    if (!numbers.empty() &&
        (kind->operation == Operation::variable || kind->operation == Operation::integer_power)) {
      integer = numbers.back();
      numbers.pop_back();
    }
    exact->append(kind->operation, numbers, integer);
  }
  return Formula(std::move(exact));
}

// Runs work(monitor) without the GIL, and returns why it stopped: "optimal" if it came to its end.
template <class Work>
const char* watched(double time_limit, py::object callback, const Work& work) {
  Watcher watcher(std::move(callback));
  Monitor monitor(time_limit, watcher.callback());
  return watcher.run([&] {
    work(monitor);
    return to_string(monitor.reason().value_or(Status::optimal));
  });
}

INFIMUM_BINDING(formula, module) {
  py::class_<Formula, Function>(module, "Formula").def(py::init(&make_formula));

  using graph::CellSearch;
  py::class_<CellSearch>(module, "CellSearch")
      .def(py::init([](const std::vector<Formula>& formulas, const std::vector<std::vector<int>>& axes,
                       const std::vector<int>& parents, const Array<double>& bounds, int threads) {
        return std::make_unique<CellSearch>(formulas, axes, parents, to_box(bounds), threads);
      }))
      .def("bound",
           [](CellSearch& self, double time_limit, py::object callback) {
             return watched(time_limit, std::move(callback), [&](Monitor& monitor) { self.bound(monitor); });
           })
      .def("prune",
           [](CellSearch& self, double level, double time_limit, py::object callback) {
             return watched(time_limit, std::move(callback),
                            [&](Monitor& monitor) { self.prune(level, monitor); });
           })
      .def_property_readonly("lower_bound", &CellSearch::lower_bound)
      .def_property_readonly("cells", &CellSearch::cells)
      .def_property_readonly("next_bytes", &CellSearch::next_bytes)
      .def("point", [](const CellSearch& self) { return to_array(self.point()); })
      .def("hull", [](const CellSearch& self) { return to_array(self.hull()); })
      .def("record", [](const CellSearch& self) {
        return std::pair(to_array(self.counts()), to_array(self.numbers()));
      });

  module.def("inspect_domain",
             [](const Formula& formula, const Array<double>& bounds, double time_limit, py::object callback) {
               const Box box = to_box(bounds);
               box.validate(formula.dimension());
               graph::DomainReport report;
               const char* status = watched(time_limit, std::move(callback), [&](Monitor& monitor) {
                 report = graph::inspect_domain(formula, box, monitor);
               });
               return py::make_tuple(report.cause, report.defined == graph::Defined::nowhere,
                                     to_array(report.x), status);
             });
}

}  // namespace
}  // namespace infimum::bindings
