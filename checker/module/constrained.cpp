// Proofs of the kind `constrained`.
#include "module/functions.hpp"

#include <array>

#include "constrained/state.hpp"
#include "constrained/terms.hpp"

namespace checker {
namespace {

Program read_program(std::span<const int32_t> columns, std::span<const double> ranges,
                     std::span<const int32_t> operands, std::span<const double> coefficients, int objective) {
  Program program{{}, objective};
  Reader in(program, operands, {});
  const auto next_interval = [](std::span<const double>& ends) {
    require(ends.size() >= 2, "the program's arrays do not fit together");
    const Interval interval(ends[0], ends[1]);
    ends = ends.subspan(2);
    return interval;
  };
  for (; columns.size() >= 5; columns = columns.subspan(5)) {
    Column c{static_cast<Op>(columns[0]), columns[1], columns[2], next_interval(ranges), columns[3] != 0};
    if (c.op == Op::kAdd) c.constant = next_interval(coefficients);
    for (int j = 0; j < columns[4]; ++j) c.terms.push_back({in.code(), next_interval(coefficients)});
    program.columns.push_back(std::move(c));
  }
  return program;
}

}  // namespace

PyObject* check_constrained(PyObject* /*module*/, PyObject* arguments) {
  PyObject *columns = nullptr, *ranges = nullptr, *operands = nullptr, *coefficients = nullptr;
  PyObject *codes = nullptr, *numbers = nullptr, *progress = nullptr;
  int objective = 0;
  double bound = 0;
  Py_ssize_t begin = 0, end = PY_SSIZE_T_MAX;
  if (PyArg_ParseTuple(arguments, "(OOOOi)dOOO|nn", &columns, &ranges, &operands, &coefficients, &objective,
                       &bound, &codes, &numbers, &progress, &begin, &end) == 0) {
    return nullptr;
  }
  return failure_of([&] {
    const Program program = read_program(
        Array<int32_t>(columns, "i").items(), Array<double>(ranges, "d").items(),
        Array<int32_t>(operands, "i").items(), Array<double>(coefficients, "d").items(), objective);
    const Array<int32_t> code_array(codes, "i");
    const Array<double> number_array(numbers, "d");
    Unlocked unlocked;
    check_tree(program, bound, code_array.items(), number_array.items(),
               [&](size_t position) { unlocked.report(progress, position); },
               {static_cast<size_t>(begin), static_cast<size_t>(end)});
  });
}

// The next two let the tests compare the arithmetic with Arb.
PyObject* derivatives(PyObject* /*module*/, PyObject* arguments) {
  unsigned char op = 0;
  Interval a, b;
  if (PyArg_ParseTuple(arguments, "b(dd)(dd)", &op, &a.lo, &a.hi, &b.lo, &b.hi) == 0) return nullptr;
  const Function f{static_cast<Op>(op), b};
  std::array<Interval, 3> y = {a + b, a * b, a / b};
  if (f.op >= Op::kPow) y = {f.value(a), f.slope(a), f.curvature(a)};
  return Py_BuildValue("(dd)(dd)(dd)", y[0].lo, y[0].hi, y[1].lo, y[1].hi, y[2].lo, y[2].hi);
}

PyObject* term_infimum(PyObject* /*module*/, PyObject* arguments) {
  unsigned char op = 0;
  Multipliers m;
  int whole = 0;
  Interval a, b;
  if (PyArg_ParseTuple(arguments, "b(ddd)(dd)(dd)|p", &op, &m.lambda, &m.mu, &m.nu, &a.lo, &a.hi, &b.lo,
                       &b.hi, &whole) == 0) {
    return nullptr;
  }
  return PyFloat_FromDouble(infimum(static_cast<Op>(op), m, a, b, whole != 0));
}

}  // namespace checker
