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
  VectorsInMemory(std::size_t length, Product multiply) : length_(length), multiply_(std::move(multiply)) {}

  void start(const std::vector<double>& first) override {
    order_ = static_cast<int>(first.size());
    for (auto* vector : {&previous_, &current_, &product_, &combination_}) {
      vector->assign(length_, 0);
    }
    std::ranges::copy(first, current_.begin());
    link_ = 0;
  }

  void advance(int steps, double* alpha, double* beta, const double* weights) override {
    for (int j = 0; j < steps; ++j) {
      if (weights != nullptr) {
        for (int i = 0; i < order_; ++i) combination_[i] += weights[j] * current_[i];
      }
      multiply_(current_.data(), product_.data());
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

  std::size_t length_;
  Product multiply_;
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

class Solver {
 public:
  Solver(LanczosVectors& vectors, int order, const Goal& goal, Monitor& monitor)
      : vectors_(vectors), order_(order), goal_(goal), monitor_(monitor), start_(monitor.seconds()) {}

  // Without reorthogonalisation the predicted residual can mislead, so check it and restart if need be.
  Proposal run() {
    std::vector<double> first = random_direction(order_);
    for (int attempt = 0; attempt < 4; ++attempt) {
      const std::vector<double> weights = ritz_weights(first);
      if (weights.empty()) break;
      first = combine(first, weights);
      if (!std::isnormal(normalise(first))) break;
      double quotient = 0, residual = 0;
      vectors_.start(first);
      vectors_.advance(1, &quotient, &residual, nullptr);
      proposal_ = {first, residual <= 100 * goal_.tolerance};
      if (proposal_.converged || hurried_) break;
    }
    if (hurried_) monitor_.stop(Status::time_limit);
    return std::move(proposal_);
  }

 private:
  // The time left, as a multiple of the time spent.
  bool time_for(double multiple) const {
    return monitor_.remaining() >= multiple * (monitor_.seconds() - start_);
  }

  // First pass: the weights of the least Ritz vector in the Lanczos vectors, or none.
  std::vector<double> ritz_weights(const std::vector<double>& first) {
    constexpr int kSteps = 8;
    const std::size_t most_steps = 10 * first.size() + 100;
    std::vector<double> alpha, beta;
    CutoffTest cutoff(goal_.cutoff, order_);
    LeastRitzPair ritz(goal_.tolerance);
    vectors_.start(first);
    for (std::size_t done = 0, next_check = 32; !monitor_.stopped(); done = alpha.size()) {
      alpha.resize(done + kSteps);
      beta.resize(done + kSteps);
      vectors_.advance(kSteps, &alpha[done], &beta[done], nullptr);
      hurried_ = !time_for(1.5);  // for the second pass
      bool last = alpha.size() >= most_steps || hurried_;
      for (std::size_t j = done; j < alpha.size(); ++j) {
        cutoff.add(alpha[j], beta[j]);
        if (beta[j] < goal_.tolerance / 16) {  // an invariant subspace
          alpha.resize(j + 1);
          beta.resize(j + 1);
          last = true;
        }
      }
      if (cutoff.ruled_out()) break;
      const bool spent = static_cast<double>(alpha.size()) >= goal_.budget && time_for(10);
      if (!last && !spent && alpha.size() < next_check) continue;
      const double residual = ritz.update(alpha, beta);
      if (residual <= goal_.tolerance || last) return cutoff.passed() ? ritz.vector() : std::vector<double>();
      if (spent) {
        proposal_.estimate = ritz.value();
        break;
      }
      next_check = alpha.size() + alpha.size() / (residual > 1e-6 ? 3 : 16);
    }
    return {};
  }

  // Second pass: the Ritz vector itself.
  std::vector<double> combine(const std::vector<double>& first, const std::vector<double>& weights) {
    constexpr std::size_t kSteps = LanczosVectors::kMostSteps;
    double alpha[kSteps], beta[kSteps];
    vectors_.start(first);
    for (std::size_t done = 0; done < weights.size(); done += kSteps) {
      if (monitor_.stopped()) return {};
      vectors_.advance(static_cast<int>(std::min(kSteps, weights.size() - done)), alpha, beta,
                       &weights[done]);
    }
    return vectors_.combination();
  }

  LanczosVectors& vectors_;
  int order_;
  Goal goal_;
  Monitor& monitor_;
  double start_;
  bool hurried_ = false;
  Proposal proposal_;
};

}  // namespace

std::unique_ptr<LanczosVectors> vectors_in_memory(std::size_t length, Product multiply) {
  return std::make_unique<VectorsInMemory>(length, std::move(multiply));
}

Proposal lanczos(LanczosVectors& vectors, int order, const Goal& goal, Monitor& monitor) {
  return Solver(vectors, order, goal, monitor).run();
}

std::vector<double> random_direction(int order) {
  Random random(0);
  std::vector<double> direction(order);
  for (double& entry : direction) entry = random.uniform(-1, 1);
  normalise(direction);
  return direction;
}

double normalise(std::vector<double>& vector) {
  const double length = std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
  for (double& entry : vector) entry /= length;
  return length;
}

}  // namespace infimum::density
