// The vocabulary that every method shares.
#pragma once

#include <cstdint>
#include <functional>
#include <stdexcept>
#include <vector>

namespace infimum {

// Thrown for every kind of bad input; the message names the cause and the place.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

struct Interval {
  double lower = 0;
  double upper = 0;
};

// The product of the intervals [lower[l], upper[l]]. Equal ends fix a variable.
struct Box {
  std::vector<double> lower;
  std::vector<double> upper;

  int dimension() const { return static_cast<int>(lower.size()); }
  // Throws InputError unless the box is finite, not empty and has `dimension` axes.
  void validate(int dimension) const;
};

// Why a method stopped. The bracket is valid under every status.
enum class Status : std::uint8_t {
  optimal,          // the tolerance is met, or the target is decided
  time_limit,       //
  memory_limit,     //
  precision_limit,  // rounding errors are larger than the tolerance
  gap_open,         // the method has done all it can
  interrupted,      // the callback asked to stop
  infeasible,
};

const char* to_string(Status status);

struct Progress {
  double lower_bound;
  double upper_bound;
  double seconds;
  std::vector<double> x;  // attains upper_bound; empty until a point is known
};

// Called on the caller's thread about twenty times a second. Returning true stops the work.
using Callback = std::function<bool(const Progress&)>;

// The code path chosen for this processor: "baseline", "avx2" or "avx512".
const char* instruction_set();

}  // namespace infimum
