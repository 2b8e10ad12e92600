#include "infimum/formula.hpp"

#include "bindings.hpp"
#include "decompose/cells.hpp"
#include "expression/domain.hpp"

namespace infimum::bindings {
namespace {

// Each row of `operations` is (operation, first, second); each of `constants` is (rounded, lower, upper).
// `first` is a constant's row, a variable's axis or an operand; `second` is an operand or an exponent.
Formula make_formula(int dimension, const std::vector<int>& operations,
                     const std::vector<double>& constants) {
  using graph::Operation;
  std::vector<graph::Node> nodes;
  nodes.reserve(operations.size() / 3);
  for (std::size_t at = 0; at + 2 < operations.size(); at += 3) {
    const int first = operations[at + 1];
    const int second = operations[at + 2];
    const auto operation = static_cast<Operation>(operations[at]);
    if (operation == Operation::constant) {
      const std::size_t row = 3 * static_cast<std::size_t>(first);
      nodes.push_back({.value = constants.at(row), .range = {constants.at(row + 1), constants.at(row + 2)}});
    } else {
      nodes.push_back({operation, first, second, operation == Operation::variable ? first : second});
    }
  }
  return {dimension, std::move(nodes)};
}

// A Fourier series or a mixture, written as a formula.
struct PeriodicFormula final : Formula {
  explicit PeriodicFormula(Formula formula) : Formula(std::move(formula)) {}
  bool periodic() const override { return true; }
};

// Runs work(monitor) without the GIL, and returns why it stopped: "optimal" if it came to its end.
template <class Work>
const char* watched(double time_limit, py::object callback, const Work& work) {
  Watcher watcher(std::move(callback));
  Monitor monitor(time_limit, watcher.callback());
  return watcher.run([&] {
    work(monitor);
    return to_string(monitor.reason());
  });
}

INFIMUM_BINDING(formula, module) {
  py::class_<Formula, Function>(module, "Formula").def(py::init(&make_formula));
  py::class_<PeriodicFormula, Formula>(module, "PeriodicFormula")
      .def(py::init(
          [](int dimension, const std::vector<int>& operations, const std::vector<double>& constants) {
            return PeriodicFormula(make_formula(dimension, operations, constants));
          }));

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
