#include "infimum/minimize.hpp"

#include "bindings.hpp"
#include "bound/dense/patch.hpp"
#include "infimum/problem.hpp"
#include "problem/proof.hpp"

namespace infimum::bindings {
namespace {

py::object to_python(const record::Value& value);

py::object to_python(const record::Array& array) {
  return std::visit([&](const auto& data) { return to_array(data).attr("reshape")(array.shape); },
                    array.data);
}

py::object to_python(const record::List& list) {
  py::list items;
  for (const record::Value& item : list) items.append(to_python(item));
  return items;
}

py::object to_python(const record::Record& record) {
  py::dict fields;
  for (const auto& [name, value] : record) fields[py::str(name)] = to_python(value);
  return fields;
}

py::object to_python(const record::Value& value) {
  return std::visit(
      []<class Content>(const Content& content) -> py::object {
        if constexpr (std::is_same_v<Content, std::monostate>) {
          return py::none();
        } else if constexpr (std::is_arithmetic_v<Content> || std::is_same_v<Content, std::string>) {
          return py::cast(content);
        } else {
          return to_python(content);
        }
      },
      value.content);
}

// From infimum.engine.contract.Options, less its callback.
Settings read_options(py::handle options) {
  Settings settings;
  const auto read = [&]<class Field>(Field& field, const char* name) {
    field = options.attr(name).cast<Field>();
  };
  read(settings.atol, "atol");
  read(settings.rtol, "rtol");
  read(settings.time_limit, "time_limit");
  read(settings.memory_limit, "memory_limit");
  read(settings.threads, "threads");
  read(settings.seed, "seed");
  read(settings.target, "target");
  read(settings.cutoff, "cutoff");
  read(settings.max_regions, "max_regions");
  read(settings.all_minimizers, "all_minimizers");
  read(settings.record_proof, "certificate");
  settings.time_limit = std::max(settings.time_limit, 0.0);
  if (const py::object x0 = options.attr("x0"); !x0.is_none())
    settings.starts = to_vector(x0.cast<Array<double>>());
  if (options.attr("undefined").cast<std::string>() == "exclude") settings.undefined = Undefined::exclude;
  return settings;
}

// The caller keeps the function alive.
AnyFunction borrow(py::handle compiled) {
  return AnyFunction(
      std::shared_ptr<const Function>(std::shared_ptr<void>(), compiled.cast<const Function*>()));
}

// From infimum.Problem, as a minimisation. `owners` keeps its compiled functions alive.
Problem read_problem(py::handle source, py::list& owners) {
  const auto compiled = [&](const py::object& function) {
    const py::object native = function.attr("_native")();
    owners.append(native);
    return borrow(native);
  };
  Problem problem{compiled(source.attr("objective")), to_box(source.attr("bounds").cast<Array<double>>())};
  problem.variables = source.attr("variables").cast<std::vector<std::string>>();
  for (const py::handle constraint : source.attr("constraints")) {
    using enum Constraint::Relation;
    const auto relation = constraint.attr("relation").cast<std::string>();
    if (relation != ">=" && relation != "==") throw InputError("unknown relation " + relation);
    problem.constraints.push_back(
        {compiled(constraint.attr("function")), relation == "==" ? zero : nonnegative});
  }
  return problem;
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
      .def(py::init<>())
      .def(py::init(&read_options))
      .def_readonly("atol", &Settings::atol)
      .def_readonly("rtol", &Settings::rtol)
      .def_readonly("time_limit", &Settings::time_limit)
      .def_readonly("memory_limit", &Settings::memory_limit)
      .def_readonly("threads", &Settings::threads)
      .def_readonly("seed", &Settings::seed)
      .def_readonly("cutoff", &Settings::cutoff)
      .def_readonly("max_regions", &Settings::max_regions);

  py::class_<Result>(module, "Result")
      .def_property_readonly("status", [](const Result& self) { return to_string(self.status); })
      .def_readonly("lower_bound", &Result::lower_bound)
      .def_readonly("upper_bound", &Result::upper_bound)
      .def_property_readonly("x", [](const Result& self) { return to_array(self.x); })
      .def_readonly("confidence", &Result::confidence)
      .def_readonly("regions", &Result::regions)
      .def_readonly("upper_proved", &Result::upper_proved)
      .def_readonly("violation", &Result::violation)
      .def_readonly("message", &Result::message)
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
      .def("proof", [](const Result& self) {
        if (!self.proof) throw InputError("no proof was recorded");
        return to_python(Watcher().run(self.proof->write));
      });

  module.def("solve", [](py::handle source, const std::vector<int>& integers, py::handle options) {
    py::list owners;
    Problem problem = read_problem(source, owners);
    problem.integers = integers;
    Settings settings = read_options(options);
    Watcher watcher(options.attr("callback"));
    settings.callback = watcher.callback();
    return watcher.run([&] { return minimize(problem, settings); });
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
