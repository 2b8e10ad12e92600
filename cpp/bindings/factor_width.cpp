#include "bindings.hpp"
#include "core/linalg.hpp"
#include "factor_width/solver.hpp"

namespace infimum::bindings {
namespace {

INFIMUM_BINDING(factor_width, module) {
  using Indices = Array<std::size_t>;
  module.def("solve", [](const Indices& sizes, const Indices& row_starts, const Indices& positions,
                         const Array<double>& values, const Array<double>& start, int width, double atol,
                         double rtol, double target, double time_limit, int threads) {
    const factor_width::Problem problem{to_vector(sizes), to_vector(row_starts), to_vector(positions),
                                        to_vector(values), to_vector(start)};
    Watcher watcher;
    const factor_width::Settings settings{.width = width,
                                          .atol = atol,
                                          .rtol = rtol,
                                          .target = target,
                                          .time_limit = time_limit,
                                          .threads = threads,
                                          .callback = watcher.callback()};
    const auto result = watcher.run([&] { return factor_width::solve(problem, settings); });
    return py::make_tuple(to_string(result.status), to_array(result.x),
                          result.has_dual ? py::object(to_array(result.y)) : py::none(), result.predictors,
                          result.correctors);
  });

  module.def("proves_semidefinite", [](const Array<double>& matrix) {
    if (matrix.ndim() != 2 || matrix.shape(0) != matrix.shape(1))
      throw InputError("the matrix is not square");
    std::vector<double> copy = to_vector(matrix);
    const int size = static_cast<int>(matrix.shape(0));
    return Watcher().run([&] { return proves_semidefinite(copy.data(), size); });
  });
}

}  // namespace
}  // namespace infimum::bindings
