// The extension module: its submodules, and the one place where C++ errors become Python's.
#include <algorithm>
#include <string_view>
#include <utility>

#include "bindings.hpp"
#include "core/dispatch.hpp"
#include "core/thread_pool.hpp"

namespace infimum::bindings {
namespace {

using Submodule = std::pair<const char*, void (*)(py::module_&)>;

std::vector<Submodule>& submodules() {
  static std::vector<Submodule> all;
  return all;
}

// pybind11 fixes the signature.
void translate(std::exception_ptr pointer) {  // NOLINT(performance-unnecessary-value-param)
  try {
    if (pointer) std::rethrow_exception(pointer);
  } catch (const InputError& error) {
    py::set_error(py::module_::import("infimum.common.errors").attr("InputError"), error.what());
  }
}

}  // namespace

bool add_submodule(const char* name, void (*define)(py::module_&)) noexcept {
  // The others derive from the classes of `function`, so it comes first.
  auto& all = submodules();
  all.emplace(std::string_view(name) == "function" ? all.begin() : all.end(), name, define);
  return true;
}

Box to_box(const Array<double>& bounds) {
  if (bounds.ndim() != 2 || bounds.shape(1) != 2) throw InputError("bounds must have the shape (d, 2)");
  Box box;
  for (py::ssize_t axis = 0; axis < bounds.shape(0); ++axis) {
    box.lower.push_back(bounds.at(axis, 0));
    box.upper.push_back(bounds.at(axis, 1));
  }
  return box;
}

Array<double> to_array(const Box& box) {
  Array<double> bounds({box.dimension(), 2});
  for (int axis = 0; axis < box.dimension(); ++axis) {
    bounds.mutable_at(axis, 0) = box.lower[axis];
    bounds.mutable_at(axis, 1) = box.upper[axis];
  }
  return bounds;
}

bool Watcher::poll(const Progress& progress) {
  const py::gil_scoped_acquire acquire;
  try {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    return !callback_.is_none() && py::bool_(callback_(progress.lower_bound, progress.upper_bound,
                                                       progress.seconds, to_array(progress.x)));
  } catch (const py::error_already_set& error) {
    if (!error.matches(PyExc_KeyboardInterrupt)) error_ = std::current_exception();
    return true;
  }
}

}  // namespace infimum::bindings

PYBIND11_MODULE(_core, module) {
  pybind11::register_local_exception_translator(&infimum::bindings::translate);
  module.def("instruction_set", &infimum::instruction_set);
  module.def("supported_instruction_sets", [] {
    std::vector<std::string> names;
    for (const infimum::Isa isa : infimum::supported_isas()) names.emplace_back(to_string(isa));
    return names;
  });
  module.def("thread_count", &infimum::thread_count);
  for (const auto& [name, define] : infimum::bindings::submodules()) {
    pybind11::module_ submodule = module.def_submodule(name);
    define(submodule);
  }
}
