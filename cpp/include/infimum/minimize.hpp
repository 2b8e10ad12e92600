// Global optimisation, with a proved bracket.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "infimum/function.hpp"

namespace infimum {

namespace detail {
struct Proof;
}

enum class Sense : std::uint8_t { minimize, maximize };

// What to do about points where the objective is undefined. With constraints or integers they are always
// left out.
enum class Undefined : std::uint8_t { error, exclude };

// The comments speak of a minimum. For a maximum, mirror them.
struct Settings {
  // Work stops once upper_bound - lower_bound <= max(atol, rtol |upper_bound|).
  double atol = 1e-8;
  double rtol = 1e-8;
  double time_limit = 60;                           // seconds
  std::size_t memory_limit = std::size_t{1} << 31;  // bytes of working memory
  int threads = 0;                                  // 0: all that this process may use
  std::uint64_t seed = 0;
  std::vector<double> starts;  // points to try first, one after another
  // Stop as soon as lower_bound >= target or upper_bound < target.
  std::optional<double> target;
  // A value attained elsewhere: nothing above it needs to be resolved. Infinity for none.
  double cutoff = std::numeric_limits<double>::infinity();
  std::uint64_t max_regions = std::numeric_limits<std::uint64_t>::max();  // past it: gap_open
  bool all_minimizers = false;
  bool record_proof = true;
  Callback callback;
  Undefined undefined = Undefined::error;

  // Throws InputError for a value out of range.
  void validate(int dimension) const;
  // The gap that counts as closed when the best known value is `upper_bound`.
  double tolerance(double upper_bound) const;
};

// A cluster of global minimisers: a polished point, an upper bound on f there, and a box around the
// cluster. The box of a cluster that wraps around the torus reaches below the domain.
struct Minimizer {
  std::vector<double> x;
  double value;
  Box box;
};

// lower_bound <= optimum <= upper_bound. The point x attains the upper bound of a minimum, and the lower
// bound of a maximum.
struct Result {
  Status status = Status::gap_open;
  double lower_bound = -std::numeric_limits<double>::infinity();
  double upper_bound = std::numeric_limits<double>::infinity();
  std::vector<double> x;  // empty if no feasible point is known
  double confidence = 1;  // the probability that the bracket holds
  double seconds = 0;
  std::uint64_t regions = 0;  // how many boxes were bounded
  // With all_minimizers: every global minimiser lies in one of these boxes.
  std::vector<Minimizer> minimizers;
  bool isolated = true;  // false when they fill a curve or more, to within the tolerance
  Sense sense = Sense::minimize;
  // With constraints: the end that x attains is unproved if x may miss them, by about `violation`.
  bool lower_proved = true;
  bool upper_proved = true;
  double violation = 0;
  std::string message{};  // what the status does not tell; mostly empty
  // What certificates are made from. Not part of the supported interface.
  std::shared_ptr<const detail::Proof> proof;
};

// Brackets the optimum of a Series or a Formula on a box. See problem.hpp for constraints.
Result minimize(const Function& function, const Box& box, const Settings& settings = {});
Result maximize(const Function& function, const Box& box, const Settings& settings = {});

}  // namespace infimum
