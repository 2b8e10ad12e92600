// The functions of the extension module, each defined in the file for its kind of proof.
#pragma once

#include "module/python.hpp"

namespace checker {

PyObject* check_boxes(PyObject* module, PyObject* arguments);
PyObject* check_defined(PyObject* module, PyObject* arguments);
PyObject* check_formula(PyObject* module, PyObject* arguments);
PyObject* check_on_cells(PyObject* module, PyObject* arguments);
PyObject* enclose_formula(PyObject* module, PyObject* arguments);
PyObject* check_constrained(PyObject* module, PyObject* arguments);
PyObject* check_dense(PyObject* module, PyObject* arguments);
PyObject* dense_patch(PyObject* module, PyObject* arguments);
PyObject* dense_tangent(PyObject* module, PyObject* arguments);
PyObject* check_squares(PyObject* module, PyObject* arguments);
PyObject* squares_form(PyObject* module, PyObject* arguments);
PyObject* derivatives(PyObject* module, PyObject* arguments);
PyObject* term_infimum(PyObject* module, PyObject* arguments);

}  // namespace checker
