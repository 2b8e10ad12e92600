#include "local/constrained.hpp"

#include <algorithm>

#include "local/barrier.hpp"
#include "local/polish.hpp"

namespace infimum {
namespace {

constexpr double kPolishLevel = 1e-4;
constexpr double kLastLevel = 1e-12;
constexpr double kFeasible = 1e-8;
constexpr double kLateLevel = 1e-8;
constexpr double kTryWarm = 1;
constexpr double kPolishViolation = 1e-2;
// A side this narrow, for its position, has no room for an interior point.
constexpr double kNarrowest = 1e-13;

}  // namespace

class LocalSolver::Phases {
 public:
  explicit Phases(const lifted::Program& program)
      : dimension_(program.dimension), rows_(program.rows.size()), system_(program) {}

  LocalPoint solve(std::span<const double> start, const Box& box, int max_iterations, Monitor& monitor) {
    const std::uint64_t work = system_.work();
    start = start.first(dimension_);
    set_frame(box);
    iterate_.x.assign(system_.variables(), 0);
    iterate_.y.assign(system_.constraints(), 0);
    for (int j = 0; j < dimension_; ++j) {
      iterate_.x[j] = std::clamp(std::isfinite(start[j]) ? start[j] : 0, box.lower[j], box.upper[j]);
    }
    LocalPoint best = report();
    const bool movable = std::ranges::count(frame_.fixed, 0) > 0;
    best.converged = best.feasible && !movable;
    if (movable && !hopeless_ && max_iterations > 0 && system_.fits() && barrier_.start(start)) {
      const bool converged = descend(best, max_iterations, monitor);
      LocalPoint end = report();
      end.converged = converged && end.feasible;
      const double ceiling = best.value + (end.converged ? noise(best.value) : 0);
      if (best.feasible ? end.feasible && end.value <= ceiling : end.violation <= best.violation) {
        best = std::move(end);
      }
    }
    best.work = system_.work() - work;
    return best;
  }

 private:
  void set_frame(const Box& box) {
    const int n = system_.variables();
    frame_.lower.resize(n);
    frame_.upper.resize(n);
    frame_.fixed.resize(n);
    frame_.scale.resize(n);
    frame_.row_scale.assign(system_.constraints(), 0);
    for (int j = 0; j < n; ++j) {
      double lower = system_.program().variables[j].lower;
      const double upper = frame_.upper[j] = j < dimension_ ? box.upper[j] : kInfinity;
      if (j < dimension_) lower = std::min(std::max(lower, box.lower[j]), upper);
      frame_.lower[j] = lower;
      frame_.fixed[j] =
          static_cast<char>(upper - lower <= kNarrowest * std::min(std::abs(lower), 1e300) + 1e-100);
    }
  }

  // Leaves the last point in iterate_, and returns whether it is a minimiser.
  bool descend(const LocalPoint& start, int max_iterations, Monitor& monitor) {
    using enum local::Barrier::Outcome;
    polish_.forget();
    if (start.value < kInfinity && kTryWarm > 0) {
      const bool converged = polish_.run_from_point(iterate_, monitor);
      if (converged && !(start.feasible && system_.objective() > start.value + noise(start.value)))
        return true;
      barrier_.resume();
    }
    for (int steps = 0; steps < max_iterations; ++steps) {
      if (system_.work() > next_look_) {
        if (monitor.stopped()) break;
        next_look_ = system_.work() + 100'000;
      }
      const auto outcome = barrier_.step(monitor);
      if (outcome == failed) break;
      if (outcome == moved) continue;
      if (barrier_.level() <= kPolishLevel && barrier_.violation() <= kPolishViolation) {
        barrier_.guess(iterate_);
        if (polish_.run(iterate_, monitor)) return true;
        barrier_.resume();
        if (barrier_.level() <= kLateLevel && has_fallback()) break;
      }
      if (barrier_.level() <= kLastLevel || !barrier_.tighten()) break;
    }
    barrier_.guess(iterate_);
    if (has_fallback() || (polish_.lowest() != nullptr && barrier_.violation() > kFeasible))
      iterate_ = *polish_.lowest();
    return false;
  }

  double noise(double value) const { return 1e-7 * (std::abs(value) + frame_.objective_scale); }

  // The barrier's points gain about that much by missing constraints that leave no interior.
  bool has_fallback() const {
    const double gain =
        barrier_.violation() > 0 ? 10 * std::sqrt(barrier_.violation()) * frame_.objective_scale : 0;
    return polish_.lowest_value() <= system_.objective() + std::min(gain, 1e2 * noise(system_.objective()));
  }

  LocalPoint report() {
    LocalPoint point;
    hopeless_ = false;
    std::vector<double>& x = iterate_.x;
    const bool defined =
        system_.complete(x, [&](int j, double value) { return std::max(value, frame_.lower[j]); });
    point.x.assign(x.begin(), x.begin() + dimension_);
    point.multipliers.resize(rows_);
    if (!defined) return point;
    point.value = system_.objective();
    point.violation = 0;
    system_.differentiate(frame_.fixed);
    sizes_.resize(x.size());
    double steepest = 1e9;
    for (std::size_t j = 0; j < x.size(); ++j) {
      sizes_[j] = std::max(std::abs(x[j]), std::min(frame_.upper[j] - frame_.lower[j], 1.0));
      steepest = std::max(steepest, 1e9 * sizes_[j]);
    }
    for (int i = 0; i < system_.constraints(); ++i) {
      const local::SmoothProgram::Constraint& g = system_.program().constraints[i];
      if (g.row >= 0 && std::isfinite(iterate_.y[i])) point.multipliers[g.row] += g.sign * iterate_.y[i];
      const double miss = g.is_equation ? std::abs(system_.constraint(i)) : -system_.constraint(i);
      if (miss <= 0) continue;
      // Capped, as a root's slope at zero says nothing of the size of its terms.
      const double terms = std::min(system_.constraint_size(i, sizes_), steepest);
      const double size = std::max({terms + std::abs(g.bound), std::min(frame_.row_scale[i], 1.0), 1e-6});
      point.violation = std::max(point.violation, miss / size);
      hopeless_ |= miss > kFeasible * size && system_.is_settled(i, frame_.fixed);
    }
    point.feasible = point.violation <= kFeasible;
    return point;
  }

  int dimension_;
  std::size_t rows_;
  local::NewtonSystem system_;
  local::Frame frame_;
  local::Barrier barrier_{system_, frame_};
  local::Polish polish_{system_, frame_};
  local::Iterate iterate_;
  std::vector<double> sizes_;
  bool hopeless_ = false;  // the fixed variables alone violate a row
  std::uint64_t next_look_ = 0;
};

LocalSolver::LocalSolver(const lifted::Program& program) : phases_(std::make_unique<Phases>(program)) {}
LocalSolver::LocalSolver(LocalSolver&&) noexcept = default;
LocalSolver& LocalSolver::operator=(LocalSolver&&) noexcept = default;
LocalSolver::~LocalSolver() = default;

LocalPoint LocalSolver::solve(std::span<const double> start, const Box& box, int max_iterations,
                              Monitor& monitor) {
  return phases_->solve(start, box, max_iterations, monitor);
}

}  // namespace infimum
