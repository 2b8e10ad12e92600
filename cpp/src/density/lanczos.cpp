#include "density/lanczos.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/random.hpp"
#include "density/ritz.hpp"

namespace infimum::density {
namespace {

class VectorsInMemory final : public LanczosVectors {
 public:
  explicit VectorsInMemory(const SlicedMatrix& matrix) : matrix_(matrix) {}

  void start(const std::vector<double>& first) override {
    order_ = static_cast<int>(first.size());
    for (auto* vector : {&previous_, &current_, &product_, &combination_}) {
      vector->assign(matrix_.padded_order(), 0);
    }
    std::ranges::copy(first, current_.begin());
    link_ = 0;
  }

  void advance(int steps, double* alpha, double* beta, const double* weights) override {
    for (int j = 0; j < steps; ++j) {
      if (weights != nullptr) {
        for (int i = 0; i < order_; ++i) combination_[i] += weights[j] * current_[i];
      }
      matrix_.multiply(order_, current_.data(), product_.data());
      alpha[j] = subtract(link_, previous_.data(), current_.data());
      link_ = beta[j] = std::sqrt(subtract(alpha[j], current_.data(), product_.data()));
      const double scale = normaliser(link_);
      for (int i = 0; i < order_; ++i) previous_[i] = scale * product_[i];
      std::swap(previous_, current_);
    }
  }

  std::vector<double> combination() override { return {combination_.begin(), combination_.begin() + order_}; }

 private:
  // product -= factor * x; returns its inner product with `other`.
  double subtract(double factor, const double* x, const double* other) {
    double* product = product_.data();
    double sums[kSlice] = {};
    for (int first = 0; first < order_; first += kSlice) {
      double lanes[kSlice];
      for (int i = 0; i < kSlice; ++i) lanes[i] = product[first + i] - factor * x[first + i];
      for (int i = 0; i < kSlice; ++i) product[first + i] = lanes[i];
      for (int i = 0; i < kSlice; ++i) sums[i] += lanes[i] * other[first + i];
    }
    return std::accumulate(sums, sums + kSlice, 0.0);
  }

  const SlicedMatrix& matrix_;
  int order_ = 0;
  double link_ = 0;
  std::vector<double> previous_, current_, product_, combination_;
};

// While every Ritz value exceeds the cutoff, the start vector's squared weight on the eigenvectors below
// it is at most 1 / sum_j q_j(cutoff)^2, where q_j are the Lanczos polynomials. A random start has a weight
// near 1 / order on each eigenvector, so a far smaller figure means that there is none.
class CutoffTest {
 public:
  CutoffTest(double cutoff, int order) : cutoff_(cutoff), enough_(1e12 * order) {}

  void add(double alpha, double beta) {
    if (passed_ || ruled_out()) return;
    const double pivot = alpha - cutoff_ - fill_;
    passed_ = !(pivot > 0);
    if (passed_) return;
    polynomial_ *= pivot / beta;
    sum_ += polynomial_ * polynomial_;
    fill_ = beta * beta / pivot;
  }

  bool passed() const { return passed_; }  // a Ritz value lies below the cutoff
  bool ruled_out() const { return sum_ > enough_; }

 private:
  double cutoff_;
  double enough_;
  double fill_ = 0;
  double polynomial_ = 1;
  double sum_ = 1;
  bool passed_ = false;
};

bool normalise(std::vector<double>& vector) {
  const double length = std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
  if (!(length > 0 && std::isfinite(length))) return false;
  for (double& entry : vector) entry /= length;
  return true;
}

// The second pass takes as long as the first, which must leave time for it.
class Patience {
 public:
  explicit Patience(Monitor& monitor) : monitor_(monitor), start_(monitor.seconds()) {}

  bool abandoned() const { return monitor_.stopped(); }
  bool hurried() const { return monitor_.remaining() < 1.5 * (monitor_.seconds() - start_); }

 private:
  Monitor& monitor_;
  double start_;
};

// First pass: the weights of the least Ritz vector in the Lanczos vectors, or none.
std::vector<double> ritz_weights(LanczosVectors& vectors, int order, CutoffTest cutoff,
                                 const Patience& patience) {
  std::vector<double> alpha, beta;
  LeastRitzPair ritz(kResidualTolerance);
  const std::size_t most_steps = 10 * static_cast<std::size_t>(order) + 100;
  for (std::size_t done = 0, next_check = 0; !patience.abandoned(); done = alpha.size()) {
    constexpr int kSteps = 8;
    alpha.resize(done + kSteps);
    beta.resize(done + kSteps);
    vectors.advance(kSteps, &alpha[done], &beta[done], nullptr);
    bool last = alpha.size() >= most_steps || patience.hurried();
    for (std::size_t j = done; j < alpha.size(); ++j) {
      cutoff.add(alpha[j], beta[j]);
      if (beta[j] < kResidualTolerance / 16) {  // an invariant subspace
        alpha.resize(j + 1);
        beta.resize(j + 1);
        last = true;
      }
    }
    if (cutoff.ruled_out() || (last && !cutoff.passed())) break;
    if (!last && (!cutoff.passed() || alpha.size() < next_check)) continue;
    if (ritz.update(alpha, beta) <= kResidualTolerance || last) return ritz.vector();
    next_check = alpha.size() + alpha.size() / 16;
  }
  return {};
}

// Second pass: the Ritz vector itself.
std::vector<double> combine(LanczosVectors& vectors, const std::vector<double>& weights,
                            const Patience& patience) {
  constexpr std::size_t kSteps = LanczosVectors::kMostSteps;
  double alpha[kSteps], beta[kSteps];
  for (std::size_t done = 0; done < weights.size(); done += kSteps) {
    if (patience.abandoned()) return {};
    vectors.advance(static_cast<int>(std::min(kSteps, weights.size() - done)), alpha, beta, &weights[done]);
  }
  return vectors.combination();
}

}  // namespace

std::unique_ptr<LanczosVectors> vectors_in_memory(const SlicedMatrix& matrix) {
  return std::make_unique<VectorsInMemory>(matrix);
}

Proposal lanczos(LanczosVectors& vectors, int order, double cutoff, Monitor& monitor) {
  const Patience patience(monitor);
  // A random start meets every symmetry class, which a lower degree's eigenvector would not.
  Random random(0);
  std::vector<double> first(order);
  for (double& entry : first) entry = random.uniform() - 0.5;
  normalise(first);

  // Without reorthogonalisation the predicted residual can mislead, so check it and restart if need be.
  Proposal proposal;
  for (int attempt = 0; attempt < 4; ++attempt) {
    vectors.start(first);
    const std::vector<double> weights = ritz_weights(vectors, order, CutoffTest(cutoff, order), patience);
    if (weights.empty()) break;
    vectors.start(first);
    first = combine(vectors, weights, patience);
    if (!normalise(first)) break;
    double quotient = 0, residual = 0;
    vectors.start(first);
    vectors.advance(1, &quotient, &residual, nullptr);
    proposal = {first, residual <= 100 * kResidualTolerance};
    if (proposal.converged || patience.hurried()) break;
  }
  if (patience.hurried()) monitor.stop(Status::time_limit);
  return proposal;
}

}  // namespace infimum::density
