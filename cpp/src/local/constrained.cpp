#include "local/constrained.hpp"

#include <algorithm>

#include "local/barrier.hpp"
#include "local/polish.hpp"

namespace infimum {
namespace {

// The polish is tried at each centre with a level and a violation below these.
constexpr double kPolishLevel = 1e-4;
constexpr double kPolishViolation = 1e-2;
constexpr double kLastLevel = 1e-12;
constexpr double kFeasible = 1e-8;
constexpr double kNearlyFeasible = 1e-6;
// It starts again if the objective's scale has shrunk by this much.
constexpr double kStale = 1e-6;
constexpr int kMostPasses = 6;
// A side this narrow, for its position, has no room for an interior point.
constexpr double kNarrowest = 1e-13;

}  // namespace

class LocalSolver::Phases {
 public:
  explicit Phases(const lifted::Program& program)
      : dimension_(program.dimension), rows_(program.rows.size()), system_(program) {}

  LocalPoint solve(std::span<const double> start, const Box& box, int max_iterations, Monitor& monitor) {
    const std::uint64_t work = system_.work();
    set_frame(box);
    iterate_.x.assign(system_.variables(), 0);
    iterate_.y.assign(system_.constraints(), 0);
    for (int j = 0; j < dimension_; ++j) {
      iterate_.x[j] = std::clamp(std::isfinite(start[j]) ? start[j] : 0, box.lower[j], box.upper[j]);
    }
    LocalPoint best = report();
    const bool movable = std::ranges::count(frame_.fixed, 0) > 0;
    best.converged = best.feasible && !movable;
    steps_left_ = movable && !hopeless_ && system_.fits() ? max_iterations : 0;
    for (int pass = 0; pass < kMostPasses && steps_left_ > 0 && barrier_.start(best.x); ++pass) {
      const bool converged = descend(best, monitor);
      LocalPoint end = report();
      end.converged = converged && end.feasible;
      // Where the feasible set is a single point, the barrier ends only about this near it.
      if (!best.feasible && barrier_.level() <= local::Barrier::kLateLevel &&
          end.violation <= kNearlyFeasible)
        end.feasible = true;
      const double ceiling = best.value + (end.converged ? noise(best.value) : 0);
      if (!(best.feasible ? end.feasible && end.value <= ceiling : end.violation <= best.violation)) break;
      best = std::move(end);
      if (best.violation > kFeasible || !is_scale_stale()) break;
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
  bool descend(const LocalPoint& start, Monitor& monitor) {
    using enum local::Barrier::Outcome;
    polish_.forget();
    if (start.value < kInfinity) {
      const bool converged = polish_.run_from_point(iterate_, monitor);
      if (converged && !(start.feasible && system_.objective() > start.value + noise(start.value)))
        return true;
      barrier_.resume();
    }
    while (steps_left_-- > 0) {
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
        if (barrier_.level() <= local::Barrier::kLateLevel && has_fallback()) break;
      }
      if (barrier_.level() <= kLastLevel || !barrier_.tighten()) break;
    }
    barrier_.guess(iterate_);
    if (has_fallback() || (polish_.lowest() != nullptr && barrier_.violation() > kFeasible))
      iterate_ = *polish_.lowest();
    return false;
  }

  // After a start far away, the tolerances may be too coarse for the objective as it is at the last report().
  bool is_scale_stale() {
    double size = system_.objective_size(sizes_);
    if (size > kStale * frame_.objective_scale) return false;
    system_.weigh(iterate_.y);
    system_.assemble();
    for (int j = 0; j < system_.variables(); ++j)
      size = std::max(size, std::abs(system_.curvature(j)) * sizes_[j] * sizes_[j]);
    return size > 0 && size < kStale * frame_.objective_scale;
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
    magnitudes_.resize(x.size());
    double steepest = 1e9;
    for (std::size_t j = 0; j < x.size(); ++j) {
      magnitudes_[j] = std::abs(x[j]);
      sizes_[j] = std::max(magnitudes_[j], std::min(frame_.upper[j] - frame_.lower[j], 1.0));
      steepest = std::max(steepest, 1e9 * sizes_[j]);
    }
    for (int i = 0; i < system_.constraints(); ++i) {
      const local::SmoothProgram::Constraint& g = system_.program().constraints[i];
      if (g.row >= 0 && std::isfinite(iterate_.y[i])) point.multipliers[g.row] += g.sign * iterate_.y[i];
      const double miss = g.is_equation ? std::abs(system_.constraint(i)) : -system_.constraint(i);
      if (miss <= 0) continue;
      // A bound other than zero shows the row's own scale, however small. The cap is for a root, whose slope
      // at zero says nothing of the size of its terms.
      const double terms =
          std::min(system_.constraint_size(i, g.bound != 0 ? magnitudes_ : sizes_), steepest);
      const double least = g.bound != 0 ? 0 : std::clamp(frame_.row_scale[i], 1e-6, 1.0);
      const double size = std::max(terms + std::abs(g.bound), least);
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
  std::vector<double> magnitudes_;  // of the variables at the last report()
  std::vector<double> sizes_;       // the same, but not small
  int steps_left_ = 0;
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
