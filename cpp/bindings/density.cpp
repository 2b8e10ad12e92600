#include "infimum/density.hpp"

#include "bindings.hpp"
#include "density/square.hpp"

namespace infimum::bindings {
namespace {

template <class Work>
Array<double> without_gil(const Work& work) {
  return to_array(Watcher().run(work));
}

py::list sweep(const Polynomial& function, const Array<double>& bounds, const std::vector<int>& degrees,
               bool lebesgue, double time_limit, std::size_t memory_limit, int threads,
               std::shared_ptr<Device> device) {
  const Box box = to_box(bounds);
  Watcher watcher;
  const UpperBoundSettings settings{lebesgue ? Measure::lebesgue : Measure::chebyshev,
                                    time_limit,
                                    memory_limit,
                                    threads,
                                    std::move(device),
                                    watcher.callback()};
  py::list results;
  for (const UpperBound& one : watcher.run([&] { return upper_bounds(function, box, degrees, settings); })) {
    results.append(py::make_tuple(to_string(one.status), one.upper_bound, one.density));
  }
  return results;
}

// Lets a result travel between the processes of a pool or a cluster.
py::tuple state(const Density& self) {
  const Density::Square& square = self.square();
  std::vector<int> families;
  families.reserve(square.families.size());
  for (const density::Family family : square.families) families.push_back(static_cast<int>(family));
  return py::make_tuple(to_array(square.box), static_cast<int>(square.measure), square.half_degree,
                        square.axes, families, to_array(square.coefficients));
}

Density from_state(const py::tuple& state) {
  auto square = std::make_shared<Density::Square>();
  square->box = to_box(state[0].cast<Array<double>>());
  square->measure = static_cast<Measure>(state[1].cast<int>());
  square->half_degree = state[2].cast<int>();
  square->axes = state[3].cast<std::vector<int>>();
  for (const int family : state[4].cast<std::vector<int>>()) {
    square->families.push_back(static_cast<density::Family>(family));
  }
  square->basis =
      std::make_shared<density::IndexSet>(static_cast<int>(square->axes.size()), square->half_degree);
  square->coefficients = to_vector(state[5].cast<Array<double>>());
  return Density(std::move(square));
}

INFIMUM_BINDING(density, module) {
  py::class_<Density>(module, "Density")
      .def(py::pickle(&state, &from_state))
      .def("subset", &Density::subset)
      .def("values",
           [](const Density& self, const Array<double>& x) {
             const std::vector<double> points = to_vector(x);
             return without_gil([&] { return self.values(points); });
           })
      .def("mean", [](const Density& self) { return without_gil([&] { return self.mean(); }); })
      .def("modes",
           [](const Density& self, double threshold, int starts, std::uint64_t seed) {
             return without_gil([&] { return self.modes(threshold, starts, seed); });
           })
      .def("sample", [](const Density& self, std::size_t count, std::uint64_t seed) {
        return without_gil([&] { return self.sample(count, seed); });
      });

  module.attr("MAX_DEGREE") = kMaxDensityDegree;
  module.def("upper_bounds", &sweep);
  module.def("jackson_coefficients", [](int degree) { return to_array(jackson_coefficients(degree)); });
  module.def("jackson_density", [](const Array<double>& bounds, const Array<double>& centre,
                                   const std::vector<int>& degrees, const Array<double>& points) {
    return to_array(jackson_density(to_box(bounds), to_vector(centre), degrees, to_vector(points)));
  });
  module.def("a_priori_gap", [](const Polynomial& function, const Array<double>& bounds, int degree) {
    return a_priori_gap(function, to_box(bounds), degree);
  });
}

}  // namespace
}  // namespace infimum::bindings
