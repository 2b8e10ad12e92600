#include "bindings.hpp"
#include "infimum/least_squares.hpp"

namespace infimum::bindings {
namespace {

// The residuals at x, or their gradients.
Array<double> residuals_at(const LeastSquares& f, const Array<double>& x, bool gradients) {
  const auto rows = static_cast<py::ssize_t>(f.rows());
  if (x.size() != f.dimension()) {
    throw InputError("the fit has " + std::to_string(f.dimension()) + " parameters, but a point has " +
                     std::to_string(x.size()) + " coordinates");
  }
  Array<double> values(rows);
  Array<double> jacobian({gradients ? rows : 0, x.size()});
  f.residuals(x.data(), values.mutable_data(), gradients ? jacobian.mutable_data() : nullptr);
  return gradients ? jacobian : values;
}

INFIMUM_BINDING(squares, module) {
  module.attr("MAX_PARAMETERS") = LeastSquares::kMaxParameters;
  py::class_<LeastSquares, Function>(module, "LeastSquares")
      .def(py::init([](const Formula& residual, const Array<double>& table) {
        if (table.ndim() != 2) throw InputError("expected an array with one row per data point");
        return LeastSquares(residual, static_cast<int>(table.shape(1)), to_vector(table));
      }))
      .def("residuals",
           [](const LeastSquares& self, const Array<double>& x) { return residuals_at(self, x, false); })
      .def("jacobian",
           [](const LeastSquares& self, const Array<double>& x) { return residuals_at(self, x, true); });
}

}  // namespace
}  // namespace infimum::bindings
