// Kirschner's predictor-corrector method for
//
//   minimise <C, X>  subject to  <A_i, X> = b_i,  X block-diagonal and positive semidefinite.
//
// Each iteration rescales the iterate to the identity and takes a step within the factor-width-k cone. The
// limit is the optimum of the full program. Matrices are packed as in layout.hpp.
#pragma once

#include <cstddef>
#include <vector>

#include "core/rounding.hpp"
#include "infimum/types.hpp"

namespace infimum::factor_width {

// The A_i must be linearly independent, and the dual strictly feasible. The start sets b.
struct Problem {
  std::vector<std::size_t> sizes;  // of the blocks
  // A_1, ..., A_m and then C, as the rows of a compressed sparse matrix.
  std::vector<std::size_t> row_starts;
  std::vector<std::size_t> positions;
  std::vector<double> values;
  std::vector<double> start;  // positive definite
};

struct Settings {
  int width = 2;
  // The work stops once the gap is at most max(atol, rtol |<C, X>|), or <C, X> has come down to the target.
  double atol = 1e-8;
  double rtol = 1e-8;
  double target = -kInfinity;
  double time_limit = kInfinity;
  int threads = 0;
  int max_iterations = 100'000;
  Callback callback;
};

struct Result {
  // precision_limit if no further step could be taken, gap_open at the iteration limit.
  Status status = Status::gap_open;
  std::vector<double> x;  // feasible up to rounding, under every status
  std::vector<double> y;  // the best strictly feasible dual point seen, if has_dual
  bool has_dual = false;
  int predictors = 0;
  int correctors = 0;
  int newton_steps = 0;
};

Result solve(const Problem& problem, const Settings& settings);

}  // namespace infimum::factor_width
