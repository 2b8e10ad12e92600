#include "infimum/kernel.hpp"

#include <pybind11/complex.h>

#include "bindings.hpp"
#include "infimum/device.hpp"
#include "kernel/batch_loss.hpp"
#include "kernel/sampler.hpp"
#include "kernel/spectral_loss.hpp"
#include "solve/kernel_regions.hpp"

namespace infimum::bindings {
namespace {

using Doubles = Array<double>;

// Models cross as (periodic, rank, scales, degrees, odd, anchors, weights).
KernelModel to_model(const py::tuple& fields) {
  KernelModel model{fields[0].cast<bool>(),
                    fields[1].cast<int>(),
                    to_vector(fields[2].cast<Doubles>()),
                    to_vector(fields[3].cast<Array<int>>()),
                    to_vector(fields[4].cast<Array<std::uint8_t>>()),
                    to_vector(fields[5].cast<Doubles>()),
                    to_vector(fields[6].cast<Doubles>())};
  model.validate();
  return model;
}

py::tuple to_tuple(const KernelModel& model) {
  return py::make_tuple(model.periodic, model.rank, to_array(model.scales), to_array(model.degrees),
                        to_array(model.odd), to_array(model.anchors), to_array(model.weights));
}

py::tuple to_tuple(const KernelBound& bound) {
  return py::make_tuple(bound.lower_bound, bound.delta, bound.samples, bound.batches, to_tuple(bound.model));
}

// Choices come as their positions in the enumerations.
KernelSettings to_settings(const py::dict& fields) {
  KernelSettings settings;
  const auto read = [&fields]<class T>(const char* name, T& field) {
    if (!fields.contains(name) || fields[name].is_none()) return;
    if constexpr (std::is_enum_v<T>) {
      field = static_cast<T>(fields[name].cast<std::uint8_t>());
    } else {
      field = fields[name].cast<T>();
    }
  };
  read("features", settings.features);
  read("certificate", settings.certificate);
  read("rank", settings.rank);
  read("iterations", settings.iterations);
  read("split", settings.split);
  read("degree", settings.degree);
  read("blocks", settings.blocks);
  read("anchors", settings.anchors);
  read("scale", settings.scale);
  read("batch", settings.batch);
  read("loss", settings.loss);
  read("sharpness", settings.sharpness);
  read("optimizer", settings.optimizer);
  read("learning_rate", settings.learning_rate);
  read("momentum", settings.momentum);
  read("hs_penalty", settings.hs_penalty);
  read("train_anchors", settings.train_anchors);
  read("device", settings.device);
  read("delta", settings.delta);
  read("samples", settings.samples);
  read("inequality", settings.inequality);
  py::tuple warm_start;
  read("warm_start", warm_start);
  if (!warm_start.empty()) settings.warm_start = std::make_shared<KernelModel>(to_model(warm_start));
  settings.validate();
  return settings;
}

// Runs work(series, box, settings, kernel settings) without the GIL.
template <class Work>
auto watched(const Series& series, const Doubles& bounds, Settings settings, const py::dict& fields,
             py::object callback, const Work& work) {
  const Box box = to_box(bounds);
  const KernelSettings kernel = to_settings(fields);
  Watcher watcher(std::move(callback));
  settings.callback = watcher.callback();
  return watcher.run([&] { return work(series, box, settings, kernel); });
}

py::tuple time_batch_loss(const py::tuple& fields, const Doubles& turns, const Doubles& targets,
                          double sharpness, int threads, int repeats) {
  const KernelModel model = to_model(fields);
  const kernel::Batch batch{kernel::to_tiles(to_vector(turns), model.scales.size()), to_vector(targets)};
  if (model.spectral() || batch.turns.size() != batch.targets.size() * model.scales.size()) {
    throw InputError("a batch needs an anchored model, and a whole number of tiles");
  }
  ThreadPool pool(threads);
  const auto loss = kernel::cpu_batch_loss(pool);
  kernel::BatchSums sums;
  const double seconds =
      seconds_each(repeats, [&] { loss->evaluate(model, batch, {0, sharpness, 0}, sums); });
  return py::make_tuple(sums.loss, to_array(sums.weights), to_array(sums.anchors), seconds);
}

py::tuple time_spectral_loss(const py::tuple& fields, const Doubles& target, int threads, int repeats) {
  const KernelModel model = to_model(fields);
  if (!model.spectral() ||
      static_cast<double>(target.size()) != kernel::Grid::node_count(model.periodic, model.degrees)) {
    throw InputError("this loss needs a spectral model, and one value per node");
  }
  ThreadPool pool(threads);
  Monitor monitor;
  kernel::SpectralLoss loss(model, to_vector(target), {}, 1e9, pool);
  kernel::Vector gradient;
  double value = 0;
  const double seconds =
      seconds_each(repeats, [&] { value = loss.evaluate(model.weights, gradient, monitor).value_or(0); });
  return py::make_tuple(value, to_array(gradient), loss.flops(), seconds);
}

py::tuple draw_frequencies(bool periodic, const Doubles& scales, std::int64_t draws, std::uint64_t seed) {
  const KernelModel model{periodic, 1, to_vector(scales)};
  model.validate();
  Monitor monitor;
  const kernel::FrequencyCounts table = kernel::draw_counts(
      kernel::FrequencyLaw(periodic, model.scales), draws, Random(seed), std::size_t{1} << 24U, monitor);
  std::vector<int> entries;
  std::vector<std::uint64_t> counts;
  for (std::size_t i = 0; i < table.size(); ++i) {
    for (int axis = 0; axis < model.dimension(); ++axis)
      entries.push_back(kernel::unpack_entry(table.key(i), axis));
    counts.push_back(table.count(i));
  }
  return py::make_tuple(to_array(entries), to_array(counts));
}

INFIMUM_BINDING(kernel, module) {
  module.def("check_model", [](const py::tuple& model) { to_model(model); });
  module.def("check_settings", [](const py::dict& fields) { to_settings(fields); });
  module.def("values", [](const py::tuple& fields, const Doubles& array) {
    const KernelModel model = to_model(fields);
    const std::vector<double> turns = to_vector(array);
    return to_array(Watcher().run([&] { return model.values(turns); }));
  });
  module.def("coefficients", [](const py::tuple& fields, const Array<int>& array) {
    const KernelModel model = to_model(fields);
    const std::vector<int> frequencies = to_vector(array);
    return to_array(Watcher().run([&] { return model.coefficients(frequencies); }));
  });
  module.def("hs_norm", [](const py::tuple& fields) {
    const KernelModel model = to_model(fields);
    return Watcher().run([&] { return model.hs_norm(); });
  });
  module.def("fit", [](const Series& series, const Doubles& bounds, const Settings& settings,
                       const py::dict& fields, py::object callback) {
    return to_tuple(watched(series, bounds, settings, fields, std::move(callback), fit));
  });
  module.def("certify", [](const Series& series, const Doubles& bounds, const Settings& settings,
                           const py::dict& fields, const py::tuple& model_fields) {
    const KernelModel model = to_model(model_fields);
    return to_tuple(
        watched(series, bounds, settings, fields, py::none(),
                [&](const Series& f, const Box& box, const Settings& limits, const KernelSettings& kernel) {
                  return certify(f, box, model, limits, kernel);
                }));
  });
  module.def("minimize", [](const Series& series, const Doubles& bounds, const Settings& settings,
                            const py::dict& fields, py::object callback) {
    const KernelResult result =
        watched(series, bounds, settings, fields, std::move(callback), minimize_kernel);
    return py::make_tuple(static_cast<const Result&>(result), to_tuple(result.bound), to_tuple(result.model));
  });
  module.def("decode_hint", [](const Doubles& hint, std::size_t dimension) {
    return to_tuple(kernel::decode_hint(to_vector(hint), dimension));
  });
  module.def("time_batch_loss", &time_batch_loss);
  module.def("time_spectral_loss", &time_spectral_loss);
  module.def("draw_frequencies", &draw_frequencies);
}

}  // namespace
}  // namespace infimum::bindings
