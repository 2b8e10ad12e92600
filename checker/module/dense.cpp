// Trees for polynomials, Fourier series and mixtures.
#include "dense/bounder.hpp"
#include "dense/proposal.hpp"
#include "module/functions.hpp"

namespace checker {
namespace {

// The arrays of `packed` in verify/dense/proof.py.
class DenseFunction {
 public:
  DenseFunction(PyObject* axes, PyObject* factors, PyObject* indices, PyObject* numbers)
      : indices_(indices, "i"), numbers_(numbers, "d"), f_{{}, indices_.items(), numbers_.items()} {
    const Array<double> axis_array(axes, "d"), factor_array(factors, "d");
    auto members = factor_array.items();
    for (auto row = axis_array.items(); row.size() >= 4; row = row.subspan(4)) {
      f_.axes.push_back({static_cast<dense::Family>(row[0]), {row[2], row[3]}, {}});
      for (auto left = static_cast<size_t>(row[1]); left > 0 && members.size() >= 2; --left) {
        f_.axes.back().members.push_back({members[0], members[1]});
        members = members.subspan(2);
      }
    }
  }
  const dense::Products& products() const { return f_; }

 private:
  Array<int32_t> indices_;
  Array<double> numbers_;
  dense::Products f_;
};

std::vector<double> read_numbers(PyObject* object) {
  const Array<double> array(object, "d");
  return {array.items().begin(), array.items().end()};
}

}  // namespace

PyObject* check_dense(PyObject* /*module*/, PyObject* arguments) {
  PyObject *call = nullptr, *axes = nullptr, *factors = nullptr, *indices = nullptr, *numbers = nullptr;
  int refute = 0;
  if (PyArg_ParseTuple(arguments, "O(OOOO)p", &call, &axes, &factors, &indices, &numbers, &refute) == 0)
    return nullptr;
  return failure_of([&] {
    const DenseFunction f(axes, factors, indices, numbers);
    dense::DenseBounder bounder(f.products(), refute != 0);
    walk_tree(call, {&bounder});
  });
}

PyObject* dense_tangent(PyObject* /*module*/, PyObject* arguments) {
  PyObject *hessian = nullptr, *linear = nullptr, *start = nullptr;
  if (PyArg_ParseTuple(arguments, "OOO", &hessian, &linear, &start) == 0) return nullptr;
  return result_of([&] {
    const std::vector<double> entries = read_numbers(hessian), slopes = read_numbers(linear),
                              shifts = read_numbers(start);
    const size_t n = slopes.size();
    require(entries.size() == n * n && shifts.size() == n, "the arrays do not fit together");
    Symmetric<double> matrix(n);
    for (size_t i = 0; i < n * n; ++i) matrix(i / n, i % n) = entries[i];
    const auto [point, alpha] = dense::propose_tangent(matrix, slopes, shifts);
    return own(PyTuple_Pack(2, write_numbers(point).get(), write_numbers(alpha).get())).release();
  });
}

// Lets the tests compare the arithmetic with Arb.
PyObject* dense_patch(PyObject* /*module*/, PyObject* arguments) {
  PyObject *axes = nullptr, *factors = nullptr, *indices = nullptr, *numbers = nullptr, *whole = nullptr,
           *inner = nullptr;
  double aim = 0, budget = 0;
  if (PyArg_ParseTuple(arguments, "(OOOO)OdOd", &axes, &factors, &indices, &numbers, &whole, &aim, &inner,
                       &budget) == 0)
    return nullptr;
  return result_of([&]() -> PyObject* {
    const DenseFunction f(axes, factors, indices, numbers);
    const Sides box = read_sides(whole), part = read_sides(inner);
    auto patch = dense::Expander(f.products()).expand(box, aim, 1U << 20U);
    for (size_t l = 0; patch && l < std::min(box.size(), part.size()); ++l) {
      if (part[l] != box[l]) patch = patch->narrowed(l, box[l], part[l]);
    }
    if (!patch) return nullptr;
    patch->trim(budget);
    std::vector<double> lengths, slope_errors;
    for (const dense::Patch::Axis& axis : patch->axes) {
      lengths.push_back(static_cast<double>(axis.length));
      slope_errors.push_back(axis.slope_error);
    }
    return own(Py_BuildValue("OOdO", write_numbers(lengths).get(), write_numbers(patch->terms).get(),
                             patch->error, write_numbers(slope_errors).get()))
        .release();
  });
}

}  // namespace checker
