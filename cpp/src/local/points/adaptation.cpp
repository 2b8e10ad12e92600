// CMA-ES, with a Cholesky factor L of the covariance C in place of its square root. A sample is
// mean + sigma y, where y = L z and z is standard normal. Coordinates are shares of the sides.
#include <algorithm>
#include <numeric>

#include "local/points/runs.hpp"

namespace infimum::points {
namespace {

constexpr double kMaxSamples = 2000;

class Adaptation final : public Run {
 public:
  Adaptation(Landscape& landscape, Random& random, double effort, const Vector& start)
      : Run(landscape, random),
        n_(landscape.axes().size()),
        x_(start.empty() ? landscape.random_point(random) : start),
        sigma_(start.empty() ? 0.25 : std::exp(random.uniform(-7, -2))),
        path_(n_),
        sigma_path_(n_),
        covariance_(n_ * n_) {
    for (const int l : landscape.axes()) mean_.push_back(landscape.share_of(l, x_[l]));
    for (std::size_t i = 0; i < n_; ++i) covariance_[i * n_ + i] = 1;
    factor_ = covariance_;
    const double count = (8 + 6 * std::log(static_cast<double>(n_))) * (start.empty() ? effort : 1);
    samples_.resize(static_cast<std::size_t>(std::min(count, kMaxSamples)));
    weights_.resize(samples_.size() / 2);
    for (std::size_t k = 0; k < weights_.size(); ++k)
      weights_[k] = std::log((static_cast<double>(weights_.size()) + 0.5) / static_cast<double>(k + 1));
    const double total = std::accumulate(weights_.begin(), weights_.end(), 0.0);
    for (double& weight : weights_) weight /= total;
    parents_ = 1 / std::inner_product(weights_.begin(), weights_.end(), weights_.begin(), 0.0);
  }

  bool step() override {
    Sample& sample = samples_[drawn_];
    sample.z.resize(n_);
    sample.y.resize(n_);
    for (std::size_t i = 0; i < n_; ++i) {
      sample.z[i] = random().normal();
      sample.y[i] = std::inner_product(sample.z.data(), sample.z.data() + i + 1, &factor_[i * n_], 0.0);
      const int l = landscape().axes()[i];
      x_[l] = landscape().at(l, mean_[i] + sigma_ * sample.y[i]);
    }
    landscape().count(100 + n_ * (60 + n_));
    sample.value = landscape().value(x_);
    note(x_, sample.value);
    drawn_ = (drawn_ + 1) % samples_.size();
    return drawn_ > 0 || next_generation();
  }

 private:
  struct Sample {
    Vector z, y;
    double value = 0;
  };

  bool next_generation() {
    std::ranges::stable_sort(samples_, {}, &Sample::value);
    const double median = samples_[weights_.size()].value;
    idle_ = median < lowest_median_ ? 0 : idle_ + 1;
    lowest_median_ = std::min(lowest_median_, median);
    const bool is_flat = median - samples_.front().value <= 1e-10 * std::abs(median) && median < kInfinity;
    adapt();
    return !is_flat && idle_ < 30 + 2 * n_ && sigma_ > 1e-14 && factorize();
  }

  void adapt() {
    const auto n = static_cast<double>(n_);
    const double sigma_rate = (parents_ + 2) / (n + parents_ + 5);
    const double damping = 1 + sigma_rate + 2 * std::max(std::sqrt((parents_ - 1) / (n + 1)) - 1, 0.0);
    const double path_rate = (4 + parents_ / n) / (n + 4 + 2 * parents_ / n);
    const double path_weight = 2 / ((n + 1.3) * (n + 1.3) + parents_);
    const double sample_weight =
        std::min(1 - path_weight, 2 * (parents_ - 2 + 1 / parents_) / ((n + 2) * (n + 2) + parents_));
    const auto follow = [&](double& path, double rate, double move) {
      path = (1 - rate) * path + std::sqrt(rate * (2 - rate) * parents_) * move;
    };
    double squares = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      double y = 0;
      double z = 0;
      for (std::size_t k = 0; k < weights_.size(); ++k) {
        y += weights_[k] * samples_[k].y[i];
        z += weights_[k] * samples_[k].z[i];
      }
      mean_[i] += sigma_ * y;
      follow(path_[i], path_rate, y);
      follow(sigma_path_[i], sigma_rate, z);
      squares += sigma_path_[i] * sigma_path_[i];
      double* row = &covariance_[i * n_];
      for (std::size_t j = 0; j <= i; ++j)
        row[j] = (1 - path_weight - sample_weight) * row[j] + path_weight * path_[i] * path_[j];
      for (std::size_t k = 0; k < weights_.size(); ++k) {
        const double scale = sample_weight * weights_[k] * samples_[k].y[i];
        for (std::size_t j = 0; j <= i; ++j) row[j] += scale * samples_[k].y[j];
      }
    }
    // Without selection, the squares would add up to about n.
    sigma_ = std::min(sigma_ * std::exp(std::min(0.5 * sigma_rate / damping * (squares / n - 1), 1.0)), 0.5);
  }

  // False if C is singular to within rounding, or the samples have drawn together.
  bool factorize() {
    landscape().count(n_ * n_ * n_ / 6);
    double widest = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      double* row = &factor_[i * n_];
      for (std::size_t j = 0; j <= i; ++j) {
        const double rest = covariance_[i * n_ + j] - std::inner_product(row, row + j, &factor_[j * n_], 0.0);
        if (j == i && !(rest > 1e-15 * covariance_[i * n_ + i])) return false;
        row[j] = j == i ? std::sqrt(rest) : rest / factor_[j * n_ + j];
      }
      widest = std::max(widest, covariance_[i * n_ + i]);
    }
    return sigma_ * std::sqrt(widest) > 1e-13;
  }

  std::size_t n_;
  Vector x_;
  double sigma_;
  Vector mean_, path_, sigma_path_, weights_;
  Vector covariance_, factor_;  // lower triangles, by rows
  double parents_ = 0;          // how many equal weights would average as well
  std::vector<Sample> samples_;
  std::size_t drawn_ = 0;
  std::size_t idle_ = 0;
  double lowest_median_ = kInfinity;
};

}  // namespace

std::unique_ptr<Run> adaptation(Landscape& landscape, Random& random, double effort, const Vector& start) {
  return std::make_unique<Adaptation>(landscape, random, effort, start);
}

}  // namespace infimum::points
