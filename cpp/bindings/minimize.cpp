#include "infimum/minimize.hpp"

#include "bindings.hpp"
#include "bound/dense/patch.hpp"
#include "search/proof_tree.hpp"

namespace infimum::bindings {
namespace {

py::dict flatten(const ProofTree& tree) {
  const FlatProof flat = Watcher().run([&] { return tree.flatten(); });
  py::dict arrays;
  arrays["box"] = to_array(tree.box);
  arrays["steps"] = to_array(flat.steps);
  arrays["axes"] = to_array(flat.axes);
  arrays["counts"] = to_array(flat.counts);
  arrays["numbers"] = to_array(flat.numbers);
  return arrays;
}

// Halves the series' coefficient tensor once along each axis.
double time_halving(const Series& series, const Array<double>& bounds, int repeats) {
  const Box box = to_box(bounds);
  PatchCutter cutter;
  const Patch patch = cutter.adopt(expand(series, box, 0, 1U << 24U), {});
  return seconds_each(repeats, [&] {
    for (int axis = 0; axis < patch.dimension(); ++axis) {
      auto [lower, upper] = cutter.halve(patch, axis, -1, 1, 0);
      cutter.recycle(lower);
      cutter.recycle(upper);
    }
  });
}

INFIMUM_BINDING(minimize, module) {
  module.def("time_halving", &time_halving);
  py::class_<Settings>(module, "Settings")
      .def(py::init([](double atol, double rtol, double time_limit, std::size_t memory_limit, int threads,
                       std::uint64_t seed, const std::optional<Array<double>>& starts,
                       std::optional<double> target, double cutoff, std::uint64_t max_regions,
                       bool all_minimizers, bool record_proof) {
        return Settings{atol,
                        rtol,
                        time_limit,
                        memory_limit,
                        threads,
                        seed,
                        starts ? to_vector(*starts) : std::vector<double>(),
                        target,
                        cutoff,
                        max_regions,
                        all_minimizers,
                        record_proof,
                        {}};
      }));

  py::class_<Result>(module, "Result")
      .def_property_readonly("status", [](const Result& self) { return to_string(self.status); })
      .def_readonly("lower_bound", &Result::lower_bound)
      .def_readonly("upper_bound", &Result::upper_bound)
      .def_property_readonly("x", [](const Result& self) { return to_array(self.x); })
      .def_readonly("confidence", &Result::confidence)
      .def_readonly("regions", &Result::regions)
      .def_readonly("isolated", &Result::isolated)
      .def_property_readonly("minimizers",
                             [](const Result& self) {
                               py::list list;
                               for (const Minimizer& one : self.minimizers) {
                                 list.append(py::make_tuple(to_array(one.x), one.value, to_array(one.box)));
                               }
                               return list;
                             })
      .def_property_readonly("proved_bound",
                             [](const Result& self) {
                               return self.proof ? std::optional(self.proof->lower_bound) : std::nullopt;
                             })
      .def("tree", [](const Result& self) {
        if (!self.proof) throw InputError("no proof was recorded");
        return flatten(*self.proof);
      });

  module.def("minimize", [](const Function& function, const Array<double>& bounds, Settings settings,
                            py::object callback) {
    const Box box = to_box(bounds);
    Watcher watcher(std::move(callback));
    settings.callback = watcher.callback();
    return watcher.run([&] { return minimize(function, box, settings); });
  });
}

}  // namespace
}  // namespace infimum::bindings
