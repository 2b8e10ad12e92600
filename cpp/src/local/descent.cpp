#include "local/descent.hpp"

#include <algorithm>
#include <numeric>

#include "core/random.hpp"

namespace infimum {
namespace {

using Vector = std::vector<double>;

constexpr std::size_t kMemory = 10;
constexpr int kMaxBacktracks = 60;
// A descent is not expected to gain more than this many times what its last steps did.
constexpr double kHope = 30;
constexpr int kSamplesPerDescent = 4;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add_scaled(Vector& to, double factor, const Vector& from) {
  for (std::size_t l = 0; l < to.size(); ++l) to[l] += factor * from[l];
}

// The last few steps and changes of the gradient, as a model of the inverse Hessian.
class Curvature {
 public:
  bool empty() const { return pairs_.empty(); }
  void clear() { pairs_.clear(); }

  void add(const Vector& step, const Vector& change) {
    const double product = dot(step, change);
    if (!(product > 1e-14 * std::sqrt(dot(step, step)) * std::sqrt(dot(change, change)))) return;
    if (pairs_.size() == kMemory) {
      std::rotate(pairs_.begin(), pairs_.begin() + 1, pairs_.end());
    } else {
      pairs_.emplace_back();
    }
    pairs_.back().step = step;
    pairs_.back().change = change;
    pairs_.back().product = product;
  }

  void apply(Vector& vector) {
    for (std::size_t k = pairs_.size(); k-- > 0;) {
      Pair& pair = pairs_[k];
      pair.weight = dot(pair.step, vector) / pair.product;
      add_scaled(vector, -pair.weight, pair.change);
    }
    const double scale = pairs_.back().product / dot(pairs_.back().change, pairs_.back().change);
    for (double& entry : vector) entry *= scale;
    for (const Pair& pair : pairs_)
      add_scaled(vector, pair.weight - dot(pair.change, vector) / pair.product, pair.step);
  }

 private:
  struct Pair {
    Vector step;
    Vector change;
    double product = 0;
    double weight = 0;
  };

  std::vector<Pair> pairs_;
};

// Steps and gradients are measured in half-widths of the box.
class Descent {
 public:
  Descent(const Function& function, const Box& box, Vector start, const DescentPlan& plan)
      : function_(function),
        box_(box),
        plan_(plan),
        limits_(box),
        point_{std::move(start)},
        width_(box.lower.size()) {
    for (int l = 0; l < box.dimension(); ++l) {
      width_[l] = 0.5 * box.upper[l] - 0.5 * box.lower[l];
      if (wraps(function, box, l)) {
        width_[l] = 0.25;
        limits_.lower[l] = -kInfinity;
        limits_.upper[l] = kInfinity;
      }
      point_.x[l] = std::clamp(point_.x[l], limits_.lower[l], limits_.upper[l]);
    }
    trial_ = point_;
    gradient_ = trial_gradient_ = direction_ = step_ = change_ = width_;
    evaluate(point_, gradient_);
  }

  Point run(Monitor& monitor) {
    // In a chain such as Rosenbrock's, progress moves along the variables at a few steps for each.
    const int iterations = 200 + std::max(20 * std::min(box_.dimension(), 200), 8 * box_.dimension());
    for (int iteration = 0; iteration < iterations && point_.value < kInfinity && !monitor.stopped();
         ++iteration) {
      const Outcome outcome = iterate();
      if (outcome == Outcome::converged || (outcome == Outcome::failed && curvature_.empty())) break;
      if (outcome == Outcome::failed) curvature_.clear();
    }
    for (int l = 0; l < box_.dimension(); ++l) {
      double& x = point_.x[l];
      if (x < box_.lower[l] || x > box_.upper[l]) x -= std::floor(x - box_.lower[l]);
      x = std::clamp(x, box_.lower[l], box_.upper[l]);
    }
    return std::move(point_);
  }

 private:
  enum class Outcome : std::uint8_t { moved, converged, failed };

  void evaluate(Point& point, Vector& gradient) const {
    point.value = function_.value(point.x.data(), gradient.data());
    if (!std::isfinite(point.value)) point.value = kInfinity;
    for (std::size_t l = 0; l < gradient.size(); ++l) {
      gradient[l] *= width_[l];
      if (!std::isfinite(gradient[l])) gradient[l] = 0;
    }
  }

  bool blocked(std::size_t l) const {
    return gradient_[l] > 0 ? point_.x[l] <= limits_.lower[l] : point_.x[l] >= limits_.upper[l];
  }

  Outcome iterate() {
    double largest = 0;
    for (std::size_t l = 0; l < width_.size(); ++l) {
      direction_[l] = blocked(l) ? 0 : -gradient_[l];
      largest = std::max(largest, std::abs(direction_[l]));
    }
    if (largest == 0) return Outcome::converged;
    if (curvature_.empty()) {
      for (double& entry : direction_) entry = plan_.first_step * (entry / largest);
    } else {
      curvature_.apply(direction_);
      for (std::size_t l = 0; l < width_.size(); ++l) direction_[l] = blocked(l) ? 0 : direction_[l];
    }
    const double slope = dot(direction_, gradient_);
    if (!(slope < 0)) return Outcome::failed;
    if (!curvature_.empty() && -slope <= 1e-16 * std::abs(point_.value)) return Outcome::converged;
    const bool is_slow = point_.value + kHope * std::min(slope, -gain_) > plan_.bar;
    slow_steps_ = is_slow && !curvature_.empty() ? slow_steps_ + 1 : 0;
    if (slow_steps_ == 2) return Outcome::converged;

    double length = 1;
    for (int backtrack = 0; backtrack < kMaxBacktracks; ++backtrack) {
      for (std::size_t l = 0; l < width_.size(); ++l) {
        trial_.x[l] =
            std::clamp(point_.x[l] + length * direction_[l] * width_[l], limits_.lower[l], limits_.upper[l]);
        step_[l] = width_[l] > 0 ? (trial_.x[l] - point_.x[l]) / width_[l] : 0;
      }
      if (trial_.x == point_.x) break;
      evaluate(trial_, trial_gradient_);
      const double rise = trial_.value - point_.value;
      if (rise < 0 && rise <= 1e-4 * dot(step_, gradient_)) return accept();
      // A gain this small against the first ones is lost in the rounding of f.
      if (-slope * length <= 1e-13 * gain_) return Outcome::converged;
      const double parabola = -0.5 * slope * length / (rise - slope * length);
      length *= parabola > 0.1 ? std::min(parabola, 0.5) : 0.1;
    }
    return Outcome::failed;
  }

  Outcome accept() {
    gain_ = std::max(0.5 * gain_, point_.value - trial_.value);
    std::swap(point_, trial_);
    std::swap(gradient_, trial_gradient_);
    for (std::size_t l = 0; l < width_.size(); ++l)
      change_[l] = step_[l] == 0 ? 0 : gradient_[l] - trial_gradient_[l];
    curvature_.add(step_, change_);
    return Outcome::moved;
  }

  const Function& function_;
  const Box& box_;
  DescentPlan plan_;
  Box limits_;  // the box, open along the axes that wrap
  Point point_;
  Point trial_;
  Vector width_, gradient_, trial_gradient_, direction_, step_, change_;
  Curvature curvature_;
  int slow_steps_ = 0;
  double gain_ = 0;  // the size of recent gains
};

bool lower_value(const Point& a, const Point& b) { return a.value < b.value; }

}  // namespace

bool wraps(const Function& function, const Box& box, int axis) {
  return function.periodic() && add_down(box.upper[axis], -box.lower[axis]) >= 1;
}

Point descend(const Function& function, const Box& box, std::vector<double> start, Monitor& monitor,
              const DescentPlan& plan) {
  return Descent(function, box, std::move(start), plan).run(monitor);
}

Point attained(const Function& function, std::vector<double> x) {
  const Interval value = function.enclose(x.data());
  Point point{std::move(x)};
  if (std::isfinite(value.lower) && std::isfinite(value.upper)) point.value = value.upper;
  return point;
}

std::vector<Point> multistart(const Function& function, const Box& box, const Settings& settings,
                              int descents, Monitor& monitor) {
  const int d = box.dimension();
  Random random(settings.seed);
  std::vector<Point> samples;
  for (int k = 0; k == 0 || (k < kSamplesPerDescent * descents && !monitor.stopped()); ++k) {
    Point& sample = samples.emplace_back(Point{Vector(d)});
    for (int l = 0; l < d; ++l) {
      const double share = k == 0 ? 0.5 : random.uniform();
      sample.x[l] = std::clamp((1 - share) * box.lower[l] + share * box.upper[l], box.lower[l], box.upper[l]);
    }
    const double value = function.value(sample.x.data(), nullptr);
    if (std::isfinite(value)) sample.value = value;
  }
  std::stable_sort(samples.begin(), samples.end(), lower_value);
  samples.resize(std::min<std::size_t>(samples.size(), std::max(descents, 1)));
  std::vector<Vector> starts;
  for (auto at = settings.starts.begin(); at != settings.starts.end(); at += d)
    starts.emplace_back(at, at + d);
  for (Point& sample : samples) starts.push_back(std::move(sample.x));

  std::vector<Point> ends;
  for (Vector& start : starts) {
    if (!ends.empty() && monitor.stopped()) break;
    ends.push_back(attained(function, descend(function, box, std::move(start), monitor).x));
    monitor.report(-kInfinity, ends.back().value, ends.back().x);
  }
  std::stable_sort(ends.begin(), ends.end(), lower_value);
  return ends;
}

}  // namespace infimum
