// The values, mean, modes and draws of a density, in the coordinates of its box.
#include <algorithm>
#include <numbers>
#include <utility>

#include "density/square.hpp"
#include "local/descent.hpp"

namespace infimum {
namespace {

using density::from_unit;

// -log h as a function of the angles acos t. Its peaks are about equally wide everywhere, and an end of the
// box is a smooth critical point. The unit of angle is a fraction of a peak, so that an ascent stays on its
// own.
class Depth final : public Function {
 public:
  explicit Depth(const Density::Square& square)
      : evaluate_(square), unit_(1.0 / (square.half_degree + 1)), t_(square.axes.size()) {}

  int dimension() const override { return static_cast<int>(t_.size()); }
  Interval enclose(const double* /*angles*/) const override { return {-kInfinity, kInfinity}; }
  double value(const double* angles, double* gradient) const override {
    for (std::size_t axis = 0; axis < t_.size(); ++axis) t_[axis] = std::cos(angles[axis]);
    const double height = evaluate_(t_.data(), gradient);
    for (std::size_t axis = 0; axis < t_.size() && gradient != nullptr; ++axis) {
      gradient[axis] *= std::sin(angles[axis]) / height;
    }
    return -std::log(height);
  }

  // Descends within a window around the point, which moves along until the end lies inside it.
  Point climb(std::vector<double> angles) const {
    Monitor monitor;
    Point point{std::move(angles)};
    for (int move = 0; move < 1000; ++move) {
      Box window{point.x, point.x};
      for (double& end : window.lower) end -= 2 * unit_;
      for (double& end : window.upper) end += 2 * unit_;
      Point next = descend(*this, window, point.x, monitor);
      const bool settled = !(next.value < point.value - 1e-13);
      point = std::move(next);
      if (settled) break;
    }
    for (double& angle : point.x) angle = std::acos(std::cos(angle));
    return point;
  }

  bool same_peak(const Point& a, const Point& b) const {
    return std::ranges::equal(a.x, b.x, [&](double u, double v) { return std::abs(u - v) < unit_ / 8; });
  }

 private:
  mutable density::SquareEvaluator evaluate_;
  double unit_;
  mutable std::vector<double> t_;
};

// Appends the point that has these t on the density's own axes, and other() on the rest.
template <class Other>
void append_point(const Density::Square& square, const double* t, Other other, std::vector<double>& points) {
  std::size_t own = 0;
  for (int axis = 0; axis < square.box.dimension(); ++axis) {
    const bool used = own < square.axes.size() && square.axes[own] == axis;
    points.push_back(from_unit(square.box, axis, used ? t[own++] : other()));
  }
}

double centre() { return 0; }

}  // namespace

Density::Density(std::shared_ptr<const Square> square) : square_(std::move(square)) {}

const Box& Density::box() const { return square_->box; }

Measure Density::measure() const { return square_->measure; }

std::vector<int> Density::subset() const {
  std::vector<int> subset;
  for (std::size_t own = 0; own < square_->axes.size(); ++own) {
    if (square_->families[own] == density::Family::second_kind) subset.push_back(square_->axes[own]);
  }
  return subset;
}

std::vector<double> Density::values(const std::vector<double>& points) const {
  const Box& box = square_->box;
  double volume = 1;
  for (int axis = 0; axis < box.dimension() && measure() == Measure::lebesgue; ++axis) {
    if (box.lower[axis] < box.upper[axis]) volume *= box.upper[axis] - box.lower[axis];
  }
  density::SquareEvaluator evaluate(*square_);
  std::vector<double> values(density::count_points(box, points)), t(square_->axes.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    const double* x = &points[k * box.dimension()];
    if (!density::holds(box, x)) continue;
    for (std::size_t own = 0; own < t.size(); ++own) {
      t[own] = density::to_unit(box, square_->axes[own], x[square_->axes[own]]);
    }
    values[k] = evaluate(t.data(), nullptr) / volume;
  }
  return values;
}

// The mean of t_i is 2 sum_b link(b_i - 1) c_b c_(b - e_i).
std::vector<double> Density::mean() const {
  const density::IndexSet& basis = *square_->basis;
  const std::vector<double>& coefficients = square_->coefficients;
  const density::Recurrences recurrences(square_->half_degree);
  std::vector<double> t(square_->axes.size()), point;
  for (int row = 1; row < static_cast<int>(coefficients.size()); ++row) {
    for (int part = row; part != 0; part = basis[part].parent) {
      const int axis = basis[part].axis;
      const int lower = basis.find(basis.key(row) - density::IndexSet::axis_key(axis));
      const double link = recurrences[square_->families[axis]].link(basis[part].degree - 1);
      t[axis] += 2 * link * coefficients[row] * coefficients[lower];
    }
  }
  append_point(*square_, t.data(), centre, point);
  return point;
}

std::vector<double> Density::modes(double threshold, int starts, std::uint64_t seed) const {
  if (!(threshold >= 0 && threshold <= 1)) throw InputError("threshold must be from 0 to 1");
  if (starts < 1) throw InputError("starts must be at least 1");
  if (square_->half_degree == 0) return mean();
  Random random(seed);
  const std::vector<double> draws = density::draw(*square_, starts, random);
  const Depth depth(*square_);
  std::vector<Point> peaks;
  for (auto draw = draws.begin(); draw != draws.end(); draw += depth.dimension()) {
    std::vector<double> angles(draw, draw + depth.dimension());
    for (double& angle : angles) angle = std::acos(angle);
    Point peak = depth.climb(std::move(angles));
    if (std::ranges::none_of(peaks, [&](const Point& known) { return depth.same_peak(known, peak); })) {
      peaks.push_back(std::move(peak));
    }
  }
  std::ranges::sort(peaks, {}, &Point::value);
  std::vector<double> points;
  for (Point& peak : peaks) {
    if (std::exp(peaks[0].value - peak.value) < threshold) break;
    for (double& angle : peak.x) angle = std::cos(angle);
    append_point(*square_, peak.x.data(), centre, points);
  }
  return points;
}

std::vector<double> Density::sample(std::size_t count, std::uint64_t seed) const {
  Random random(seed);
  const std::vector<double> draws = density::draw(*square_, count, random);
  const auto from_measure = [&] {
    return measure() == Measure::lebesgue ? random.uniform(-1, 1)
                                          : std::cos(std::numbers::pi * random.uniform());
  };
  std::vector<double> points;
  points.reserve(count * box().dimension());
  for (std::size_t k = 0; k < count; ++k) {
    append_point(*square_, draws.data() + k * square_->axes.size(), from_measure, points);
  }
  return points;
}

}  // namespace infimum
