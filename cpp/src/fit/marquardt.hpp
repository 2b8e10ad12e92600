// Levenberg-Marquardt descent in a box, with the linear parameters solved for at each point (Kaufman's form
// of variable projection). It only proposes points.
#pragma once

#include <utility>

#include "core/monitor.hpp"
#include "core/point.hpp"
#include "core/random.hpp"
#include "fit/model.hpp"
#include "fit/small_qp.hpp"

namespace infimum::fitting {

class Marquardt {
 public:
  // `records` has room for the plain form of every chunk, and holds nothing between calls.
  Marquardt(const Model& model, const Box& box, Record& records);

  // The value is an estimate, or infinity. A descent gives up early once it is unlikely to get below `goal`.
  Point descend(std::vector<double> x, double goal, Monitor& monitor);
  // Solves for the linear parameters alone.
  Point settle(std::vector<double> x);
  // The nanoseconds of counted work since the last call.
  std::uint64_t take_work() { return std::exchange(work_, 0); }

 private:
  void solve_linear(std::vector<double>& x, std::vector<double>& gram);
  double linearize(std::vector<double>& x, std::vector<double>& gram);
  void find_gram(const std::vector<double>& x, const std::vector<int>& axes, std::vector<double>& gram);
  bool step(std::vector<double>& x, const std::vector<int>& axes, const std::vector<double>& gram,
            double damping, double& gain);

  const Model& model_;
  const Box& box_;
  Record& records_;
  Record scratch_;
  std::vector<int> linear_, moving_;  // the parameters that are not fixed; the linear ones come first
  std::vector<std::vector<Entry>> sums_;
  std::vector<double> matrix_, scales_, gram_;
  std::vector<Inequality> inequalities_;
  SmallQp qp_;
  std::uint64_t work_ = 0;
};

// A random number of [lower, upper], spread evenly by position or by magnitude.
double spread_sample(double lower, double upper, bool by_magnitude, Random& random);

}  // namespace infimum::fitting
