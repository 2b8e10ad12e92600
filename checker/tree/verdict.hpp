// How a check ends early: the proof fails, or the caller has had enough.
#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>

namespace checker {

// The proof fails. The message says why.
struct Rejected : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw Rejected(otherwise);
}

// Called now and then with the position in the proof. It may throw.
using Progress = std::function<void(size_t)>;

}  // namespace checker
