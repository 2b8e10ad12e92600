// A function on a box, as the search for good points sees it. Nothing trusts its values.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "core/random.hpp"
#include "infimum/function.hpp"
#include "local/descent.hpp"

namespace infimum::points {

using Vector = std::vector<double>;

// Holds work space and a count of work, so each thread needs its own.
class Landscape {
 public:
  // `whole` marks the integer variables, and may be empty.
  explicit Landscape(Box box, std::vector<bool> whole = {});
  virtual ~Landscape() = default;

  // Infinity where f is undefined.
  virtual double value(const Vector& x) = 0;
  // Whoever made the landscape hears of the end, and may take it for an upper bound.
  virtual Point descend(Vector x, const DescentPlan& plan) = 0;
  // A walk that changes one coordinate at a time: the value where it starts, the value after a change along
  // `axis`, and taking that change back. Other calls in between do not disturb it.
  virtual double start_walk(const Vector& x) { return value(x); }
  virtual double walk(const Vector& x, int /*axis*/) { return value(x); }
  virtual void step_back() {}

  // In about nanoseconds.
  std::uint64_t work() const { return work_; }
  void count(std::uint64_t work) { work_ += work; }

  // Those along which the box has a width.
  const std::vector<int>& axes() const { return axes_; }
  const Box& box() const { return box_; }
  double half_width(int axis) const { return 0.5 * box_.upper[axis] - 0.5 * box_.lower[axis]; }
  // The coordinate that lies at `share` of the side. Beyond 0 and 1 it is reflected.
  double at(int axis, double share) const;
  double share_of(int axis, double x) const;
  // x, moved by `share` of the side. An integer moves by at least 1 if it must `differ`.
  double moved(int axis, double x, double share, bool differ) const;
  Vector random_point(Random& random) const;

 private:
  Box box_;
  std::vector<bool> whole_;
  std::vector<int> axes_;
  std::uint64_t work_ = 0;
};

// `found` is called with the end of each descent.
std::unique_ptr<Landscape> landscape_of(const Function& function, const Box& box, Monitor& monitor,
                                        std::function<void(const Point&)> found);

}  // namespace infimum::points
