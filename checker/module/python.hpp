// What the functions of the extension module share. python/infimum/_checker.pyi describes them.
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <chrono>
#include <memory>
#include <new>
#include <string>

#include "formula/graph.hpp"
#include "tree/walk.hpp"

namespace checker {

// A Python exception is set.
struct Raised : std::exception {};

inline constexpr const char* kInt64 = "lq";

// A contiguous array of T, whose struct code is one of `format`.
template <class T>
class Array {
 public:
  Array(PyObject* object, const char* format) {
    if (PyObject_GetBuffer(object, &view_, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) != 0) throw Raised();
    std::string code = view_.format;
    if (code.starts_with(std::endian::native == std::endian::little ? '<' : '>')) code.erase(0, 1);
    if (code.size() != 1 || code.find_first_of(format) != 0 || view_.itemsize != sizeof(T) ||
        (view_.len > 0 && std::bit_cast<uintptr_t>(view_.buf) % alignof(T) != 0)) {
      PyBuffer_Release(&view_);
      PyErr_Format(PyExc_TypeError, "expected an aligned array with the format '%s'", format);
      throw Raised();
    }
  }
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() { PyBuffer_Release(&view_); }

  std::span<const T> items() const { return {static_cast<const T*>(view_.buf), view_.len / sizeof(T)}; }

 private:
  Py_buffer view_{};
};

// Takes over a new reference, which is null if a call has failed.
inline auto own(PyObject* object) {
  if (object == nullptr) throw Raised();
  return std::unique_ptr<PyObject, void (*)(PyObject*)>(object, Py_DecRef);
}

// Allows calls to Python while it lives.
class Locked {
 public:
  Locked() = default;
  Locked(const Locked&) = delete;
  Locked& operator=(const Locked&) = delete;
  ~Locked() { PyGILState_Release(state_); }

 private:
  PyGILState_STATE state_ = PyGILState_Ensure();
};

// Lets other threads run while it lives.
class Unlocked {
 public:
  Unlocked() = default;
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() { PyEval_RestoreThread(thread_); }

  // Handles signals and calls `progress`, at most 20 times a second.
  void report(PyObject* progress, size_t position) {
    if (std::chrono::steady_clock::now() - reported_ < std::chrono::milliseconds(50)) return;
    const Locked locked;
    if (PyErr_CheckSignals() != 0) throw Raised();
    if (progress != Py_None) own(PyObject_CallFunction(progress, "n", static_cast<Py_ssize_t>(position)));
    reported_ = std::chrono::steady_clock::now();
  }

 private:
  PyThreadState* thread_ = PyEval_SaveThread();
  std::chrono::steady_clock::time_point reported_ = std::chrono::steady_clock::now();
};

// Runs `check`, and returns why it rejects the proof, or None.
template <class Check>
PyObject* failure_of(const Check& check) {
  try {
    check();
  } catch (const Rejected& error) {
    return PyUnicode_FromString(error.what());
  } catch (const std::bad_alloc&) {
    return PyErr_NoMemory();
  } catch (const Raised&) {
    return nullptr;
  }
  Py_RETURN_NONE;
}

inline auto write_numbers(const std::vector<double>& numbers) {
  auto list = own(PyList_New(0));
  for (const double x : numbers) {
    if (PyList_Append(list.get(), own(PyFloat_FromDouble(x)).get()) != 0) throw Raised();
  }
  return list;
}

// What `compute` returns, which is None or a new reference, unless it fails.
template <class Compute>
PyObject* result_of(const Compute& compute) {
  PyObject* result = nullptr;
  PyObject* failure = failure_of([&] { result = compute(); });
  if (result == nullptr) return failure;
  Py_DECREF(failure);
  return result;
}

// From an array of operations and their operands, and one of the ends of their numbers.
Tape read_tape(PyObject* pair);
// From an array of lower and upper ends in turn.
Sides read_sides(PyObject* ends);
// As a tuple of pairs.
PyObject* write_sides(const Sides& sides);

// Walks one thread's share of a tree, as verify/tree.py describes it in `call`. The compiled bounders, which
// run while other threads do, come before the one in the call.
void walk_tree(PyObject* call, std::vector<Bounder*> bounders);

}  // namespace checker
