// A primal-dual penalty-barrier method (Forsgren and Gill, 1998) with a filter line search. For a falling mu
// it minimises f + sum w_i^2 / (2 delta_i) - mu sum log(slacks and distances to bounds), where g_i + w_i =
// slack_i and delta falls with mu. Every such problem is feasible and regular, and the multipliers stay
// bounded even where the constraints leave no interior.
#pragma once

#include "local/iterate.hpp"
#include "local/newton_system.hpp"

namespace infimum::local {

class Barrier {
 public:
  enum class Outcome : std::uint8_t { moved, centred, failed };

  // Below this level, a minimiser with multipliers is reached in a few steps.
  static constexpr double kLateLevel = 1e-8;

  Barrier(NewtonSystem& system, Frame& frame) : system_(system), frame_(frame) {}

  // Starts near x, and sets the frame's scales. Returns false if it finds no point where all is defined.
  bool start(std::span<const double> x);
  // One Newton step. `centred` means that it has ended near the minimiser for this mu; tighten() is then due.
  Outcome step(Monitor& monitor);
  // Lowers mu. Returns false if that is of no use, as the constraints cannot be met near here.
  bool tighten();
  // mu, relative to the objective's scale.
  double level() const { return level_; }
  // The largest scaled violation of a constraint.
  double violation() const;
  // The point, with a guess of what is active at the minimiser.
  void guess(Iterate& iterate) const;
  // To be called when others have used the system.
  void resume();

 private:
  // A finite bound on a variable that is not fixed: sign (x - bound) >= 0.
  struct Side {
    int variable;
    double sign;
    double bound;
    double damping;  // a slope, in units of mu, that keeps the barrier from pushing x to infinity
    double z = 0;
    double dz = 0;
    double last_ratio = 0;  // of the distance to z, when mu last fell
  };
  struct Primal {
    std::vector<double> x;
    std::vector<double> slack;  // zero for an equation
    std::vector<double> w;
  };
  struct Merit {
    double residual;
    double value;
  };

  static double distance(const Side& side, const Primal& point) {
    return side.sign * (point.x[side.variable] - side.bound);
  }
  bool place(std::span<const double> x);
  void rescale(double least_ratio);
  void set_level(double level);
  Merit merit(const Primal& point) const;
  bool factor(Monitor& monitor);
  void find_direction();
  double search_line();
  void move_multipliers();
  double error() const;

  NewtonSystem& system_;
  Frame& frame_;
  std::vector<Side> sides_;
  Primal point_;
  Primal direction_;
  Primal trial_;
  std::vector<double> y_;
  std::vector<double> last_ratios_;  // of the slacks to y
  std::vector<double> delta_;
  std::vector<double> shift_;
  std::vector<double> solution_;  // dx, then -dy
  std::vector<Merit> filter_;
  Merit merit_{};
  double level_ = 0;
  double mu_ = 0;
  double slope_ = 0;             // of the merit's value along the direction
  double convexifier_ = 0;       // what this step added to the scaled Hessian's diagonal
  double last_convexifier_ = 0;  // the last that was not zero
  double violation_ = 0;         // when mu last fell
  int stalls_ = 0;
  int short_steps_ = 0;
  int late_steps_ = 0;
  int steps_since_raise_ = 0;  // of the convexifier
  int delays_ = 0;             // of the next fall of mu
};

}  // namespace infimum::local
