// The extension module infimum._checker.
#include "module/functions.hpp"

#include <array>

namespace checker {
namespace {

auto methods = std::to_array<PyMethodDef>({
    {"check_boxes", check_boxes, METH_VARARGS, nullptr},
    {"check_defined", check_defined, METH_VARARGS, nullptr},
    {"check_formula", check_formula, METH_VARARGS, nullptr},
    {"check_on_cells", check_on_cells, METH_VARARGS, nullptr},
    {"enclose_formula", enclose_formula, METH_VARARGS, nullptr},
    {"check_constrained", check_constrained, METH_VARARGS, nullptr},
    {"check_dense", check_dense, METH_VARARGS, nullptr},
    {"dense_patch", dense_patch, METH_VARARGS, nullptr},
    {"dense_tangent", dense_tangent, METH_VARARGS, nullptr},
    {"check_squares", check_squares, METH_VARARGS, nullptr},
    {"squares_form", squares_form, METH_VARARGS, nullptr},
    {"derivatives", derivatives, METH_VARARGS, nullptr},
    {"term_infimum", term_infimum, METH_VARARGS, nullptr},
    {},
});
PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_checker", nullptr, 0, methods.data(), nullptr, nullptr, nullptr, nullptr};

}  // namespace
}  // namespace checker

// NOLINTNEXTLINE(bugprone-reserved-identifier): Python fixes the name.
PyMODINIT_FUNC PyInit__checker() { return PyModuleDef_Init(&checker::definition); }
