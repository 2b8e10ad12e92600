// Trees for sums of squares.
#include "module/functions.hpp"
#include "squares/bounder.hpp"

namespace checker {
namespace {

// From `packed_model` in verify/squares/proof.py.
squares::Model read_model(PyObject* packed) {
  PyObject *tape = nullptr, *box = nullptr, *linear = nullptr, *table = nullptr;
  Py_ssize_t rows = 0;
  if (PyArg_ParseTuple(packed, "OOOOn", &tape, &box, &linear, &table, &rows) == 0) throw Raised();
  return {read_tape(tape), read_sides(box), Array<int64_t>(linear, kInt64).items(),
          Array<double>(table, "d").items(), static_cast<size_t>(rows)};
}

}  // namespace

PyObject* check_squares(PyObject* /*module*/, PyObject* arguments) {
  PyObject *call = nullptr, *packed = nullptr;
  double bound = 0;
  if (PyArg_ParseTuple(arguments, "OOd", &call, &packed, &bound) == 0) return nullptr;
  return failure_of([&] {
    const squares::Model model = read_model(packed);
    squares::SquaresBounder bounder(model, bound);
    walk_tree(call, {&bounder});
  });
}

// Lets the tests compare the arithmetic with Arb.
PyObject* squares_form(PyObject* /*module*/, PyObject* arguments) {
  PyObject *packed = nullptr, *box = nullptr;
  if (PyArg_ParseTuple(arguments, "OO", &packed, &box) == 0) return nullptr;
  return result_of([&]() -> PyObject* {
    const squares::Model model = read_model(packed);
    const Sides sides = read_sides(box);
    require(!model.terms.empty() && sides.size() == model.linear.size() + model.others.size(),
            "there is no such form");
    squares::Forms forms(model);
    if (model.nowhere_defined || !forms.evaluate(sides, 0, 1)) return nullptr;
    const squares::Form& form = forms.at(model.terms[0], 0);
    std::vector<double> numbers{form.range.lo, form.range.hi, form.centre, form.error};
    numbers.insert(numbers.end(), form.slopes, form.slopes + model.others.size());
    return write_numbers(numbers).release();
  });
}

}  // namespace checker
