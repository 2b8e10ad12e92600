// Guesses for the convex bound. Nothing trusts them: a referee can skip this.
#pragma once

#include <vector>

#include "arithmetic/definite.hpp"

namespace checker::dense {

struct Tangent {
  std::vector<double> point;
  std::vector<double> alpha;
};

// Shifts alpha >= `start` that make H + 2 diag(alpha) semidefinite, and the point of [-1, 1]^n where
// linear . t + t' H t / 2 + sum_l alpha_l t_l^2 is least.
Tangent propose_tangent(const Symmetric<double>& hessian, const std::vector<double>& linear,
                        std::vector<double> start);

}  // namespace checker::dense
