#include "bound/constrained/landscape.hpp"

#include <algorithm>

namespace infimum::constrained {
namespace {

using points::Vector;

// Times the violation, it lies above any objective that makes sense.
constexpr double kInfeasible = 1e200;
constexpr double kSlack = 1e-12;
constexpr std::uint64_t kValuesPerProof = 1000;
// An open side is cut off at this many times the size of the best point's coordinate.
constexpr double kReach = 10;

Box sampled_box(const Box& ranges, int dimension, const LocalPoint* best) {
  Box box;
  for (int l = 0; l < dimension; ++l) {
    const double lower = ranges.lower[l];
    const double upper = std::max(ranges.upper[l], lower);
    const double middle = std::clamp(best != nullptr ? best->x[l] : 0.0, lower, upper);
    const double reach = std::ceil(kReach * (1 + std::abs(middle)));
    const auto cut = [&](double end, double sign) {
      return std::isfinite(end) ? end : std::clamp(std::nearbyint(middle) + sign * reach, -1e300, 1e300);
    };
    box.lower.push_back(std::min(cut(lower, -1), cut(upper, 1)));
    box.upper.push_back(cut(upper, 1));
  }
  return box;
}

std::vector<bool> integer_axes(const lifted::Program& program) {
  std::vector<bool> whole(program.dimension);
  for (int l = 0; l < program.dimension; ++l) whole[l] = program.columns[l].integral;
  return whole;
}

class ProgramLandscape final : public points::Landscape {
 public:
  ProgramLandscape(const Network& network, const Box& ranges, BestPoints& best, Monitor& monitor)
      : Landscape(sampled_box(ranges, network.program.dimension, best.lowest().get()),
                  integer_axes(network.program)),
        program_(network.program),
        best_(best),
        monitor_(monitor),
        explorer_(network, best, Random(0)) {
    for (const lifted::Column& column : program_.columns) value_work_ += 15 + 3 * column.terms.size();
    for (const lifted::Row& row : program_.rows) {
      sides_.push_back(
          {row.lower ? row.lower->nearest() : -kInfinity, row.upper ? row.upper->nearest() : kInfinity});
    }
  }

  double value(const Vector& x) override {
    const Vector z = columns_at(program_, x);
    count(value_work_);
    if (!std::all_of(z.begin(), z.begin() + program_.essential, [](double v) { return std::isfinite(v); }))
      return kInfinity;
    double violation = 0;
    for (std::size_t r = 0; r < sides_.size(); ++r) {
      const double row = z[program_.rows[r].column];
      violation += std::max({sides_[r].lower - row, row - sides_[r].upper, 0.0});
    }
    return violation > kSlack ? kInfeasible * violation : z[program_.objective];
  }

  Point descend(Vector x, const DescentPlan& /*plan*/) override {
    const std::size_t before = explorer_.work();
    std::optional<LocalPoint> end = explorer_.reach(x, program_.start, monitor_);
    count(explorer_.work() - before);
    if (end) x = end->x;
    double reached = end && end->feasible && std::isfinite(end->value) ? end->value : value(x);
    if (end && end->feasible && best_.is_record(end->value)) {
      count(kValuesPerProof * value_work_);
      if (!best_.consider(std::move(*end), true)) reached = kInfinity;
    }
    return {std::move(x), reached};
  }

 private:
  const lifted::Program& program_;
  BestPoints& best_;
  Monitor& monitor_;
  Explorer explorer_;
  std::vector<Interval> sides_;  // of the rows
  std::uint64_t value_work_ = 100;
};

}  // namespace

std::unique_ptr<points::Landscape> landscape_of(const Network& network, const Box& ranges, BestPoints& best,
                                                Monitor& monitor) {
  return std::make_unique<ProgramLandscape>(network, ranges, best, monitor);
}

}  // namespace infimum::constrained
