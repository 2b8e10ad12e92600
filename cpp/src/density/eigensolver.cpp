#include "density/eigensolver.hpp"

#include <algorithm>
#include <optional>

#include "density/dense.hpp"
#include "density/envelope.hpp"

namespace infimum::density {
namespace {

// Most problems converge within this many steps.
constexpr int kPatientSteps = 400;
// On the inverse, whose least eigenvalues lie far apart; the last solve improves on it.
constexpr double kInverseTolerance = 1e-8;

std::unique_ptr<LanczosVectors> plain_vectors(const Eigenproblem& problem) {
  if (problem.device != nullptr) return vectors_on_device(problem.matrix, *problem.device);
  return vectors_in_memory(problem.matrix.padded_order(), [&problem](const double* x, double* result) {
    problem.matrix.multiply(problem.order, x, result);
  });
}

// The Lanczos method on -scale (A - shift)^-1, with a shift just below the spectrum. `estimate` is the least
// Ritz value after `steps` steps on A itself, which is too high by about 1 / steps^2.
Proposal shift_and_invert(const Eigenproblem& problem, Envelope& envelope, double estimate, double steps,
                          Monitor& monitor) {
  double distance = 1.5 / (steps * steps);
  while (!envelope.factorise(estimate - distance, monitor)) {
    if (monitor.stopped()) return {};
    distance *= 4;
  }
  const double shift = estimate - distance;
  if (problem.cutoff <= shift) return {};

  // A few steps of the power method find the inverse's norm to well within a factor of 8.
  std::vector<double> vector = random_direction(problem.order);
  double norm = 0;
  for (int step = 0; step < 6; ++step) {
    envelope.solve(vector.data(), vector.data());
    norm = normalise(vector);
  }
  const double scale = 1 / (8 * norm);
  const auto vectors = vectors_in_memory(problem.matrix.padded_order(), [&](const double* x, double* result) {
    envelope.solve(x, result);
    for (int i = 0; i < problem.order; ++i) result[i] *= -scale;
  });
  Proposal proposal =
      lanczos(*vectors, problem.order,
              {.cutoff = -scale / (problem.cutoff - shift), .tolerance = kInverseTolerance}, monitor);
  if (!proposal.vector.empty()) {
    envelope.solve(proposal.vector.data(), proposal.vector.data());
    normalise(proposal.vector);
  }
  return proposal;
}

}  // namespace

// In one or two variables a high degree crowds the least eigenvalues, and factorising is cheap. The plain
// method then gets about a fifth of the work that shifting and inverting would take, before that takes over.
Proposal least_eigenvector(const Eigenproblem& problem, Monitor& monitor) {
  if (problem.order <= kMaxDenseOrder)
    return dense_eigenvector(problem.matrix, problem.order, problem.cutoff);
  Goal goal{.cutoff = problem.cutoff};
  std::optional<Envelope> envelope;
  if (problem.device == nullptr && problem.basis.dimension() <= 2 && problem.order > 2 * kPatientSteps) {
    envelope.emplace(problem.matrix, problem.basis, problem.order);
    const double share =
        static_cast<double>(problem.order) / static_cast<double>(problem.matrix.padded_order());
    const double step = 2 * share * static_cast<double>(problem.matrix.values.size()) + 8.0 * problem.order;
    if (sizeof(double) * envelope->entries() <= problem.spare_bytes) {
      goal.budget =
          std::max<double>(kPatientSteps, (envelope->work() + 200 * envelope->entries()) / step / 5);
    }
  }
  Proposal proposal = lanczos(*plain_vectors(problem), problem.order, goal, monitor);
  if (!envelope || proposal.estimate == kInfinity) return proposal;
  return shift_and_invert(problem, *envelope, proposal.estimate, goal.budget, monitor);
}

}  // namespace infimum::density
