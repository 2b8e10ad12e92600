// Splitting trees, and bounders that are written in Python.
#include "module/functions.hpp"

namespace checker {
namespace {

// `ask(statement, box, ...)` returns whether the statement was proved, or text if the claim is false.
class PythonBounder : public Bounder {
 public:
  explicit PythonBounder(PyObject* ask) : ask_(ask) {}

  bool leaf(const Sides& box, std::span<const double> hint) override {
    const Locked locked;
    const auto numbers = own(PyTuple_New(static_cast<Py_ssize_t>(hint.size())));
    Py_ssize_t i = 0;
    for (const double x : hint) PyTuple_SET_ITEM(numbers.get(), i++, own(PyFloat_FromDouble(x)).release());
    return answer(PyObject_CallFunction(ask_, "sNO", "leaf", write_sides(box), numbers.get()));
  }
  bool face(const Sides& box, size_t axis, bool upper) override {
    const Locked locked;
    return answer(
        PyObject_CallFunction(ask_, "sNnO", "face", write_sides(box), axis, upper ? Py_True : Py_False));
  }
  bool narrowing(const Sides& box, const Sides& smaller) override {
    const Locked locked;
    const auto inner = own(write_sides(smaller));
    return answer(PyObject_CallFunction(ask_, "sNO", "narrowing", write_sides(box), inner.get()));
  }
  bool concave(const Sides& box, size_t axis) override {
    const Locked locked;
    return answer(PyObject_CallFunction(ask_, "sNn", "concave", write_sides(box), axis));
  }

 private:
  static bool answer(PyObject* returned) {
    const auto result = own(returned);
    if (PyUnicode_Check(returned) == 0) return returned == Py_True;
    const char* text = PyUnicode_AsUTF8(returned);
    if (text == nullptr) throw Raised();
    throw Rejected(text);
  }

  PyObject* ask_;
};

}  // namespace

Sides read_sides(PyObject* ends) {
  const Array<double> array(ends, "d");
  Sides sides;
  for (auto rest = array.items(); rest.size() >= 2; rest = rest.subspan(2))
    sides.emplace_back(rest[0], rest[1]);
  return sides;
}

PyObject* write_sides(const Sides& sides) {
  auto pairs = own(PyTuple_New(static_cast<Py_ssize_t>(sides.size())));
  Py_ssize_t i = 0;
  for (const Interval side : sides)
    PyTuple_SET_ITEM(pairs.get(), i++, own(Py_BuildValue("dd", side.lo, side.hi)).release());
  return pairs.release();
}

void walk_tree(PyObject* call, std::vector<Bounder*> bounders) {
  PyObject *root = nullptr, *steps = nullptr, *axes = nullptr, *counts = nullptr, *numbers = nullptr;
  PyObject *progress = nullptr, *ask = nullptr;
  Py_ssize_t part = 0, parts = 1, own_boxes = 1;
  if (PyArg_ParseTuple(call, "OOOOOnnnOO", &root, &steps, &axes, &counts, &numbers, &part, &parts, &own_boxes,
                       &progress, &ask) == 0)
    throw Raised();
  const Array<int64_t> step_array(steps, kInt64), axis_array(axes, kInt64), count_array(counts, kInt64);
  const Array<double> number_array(numbers, "d");
  const Tree tree{read_sides(root), step_array.items(), axis_array.items(), count_array.items(),
                  number_array.items()};
  PythonBounder last(ask);
  if (ask != Py_None) bounders.push_back(&last);
  Unlocked unlocked;
  walk(tree, bounders,
       {static_cast<size_t>(part), static_cast<size_t>(parts), static_cast<size_t>(own_boxes)},
       [&](size_t position) { unlocked.report(progress, position); });
}

PyObject* check_boxes(PyObject* /*module*/, PyObject* arguments) {
  PyObject* call = nullptr;
  if (PyArg_ParseTuple(arguments, "O", &call) == 0) return nullptr;
  return failure_of([&] { walk_tree(call, {}); });
}

}  // namespace checker
