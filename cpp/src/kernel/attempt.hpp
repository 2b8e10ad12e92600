// One attempt to prove a lower bound on one box: what the fits and the certificates share.
#pragma once

#include <functional>

#include "core/thread_pool.hpp"
#include "infimum/kernel.hpp"
#include "kernel/target.hpp"
#include "local/descent.hpp"

namespace infimum::kernel {

// What a thread is taken to manage when sizes are planned, so that plans do not depend on the clock.
inline constexpr double kNominalFlops = 5e9;

// Up to this many variables the model is always spectral, unless the settings ask for anchors.
inline constexpr size_t kGridDimension = 5;

struct Attempt {
  const Target& target;
  const Settings& settings;
  const KernelSettings& kernel;
  ThreadPool& pool;
  Monitor& monitor;
  double seconds;  // to plan for
  // Told of each new best point. Gives the lower bound that ends the work.
  std::function<double(const Point&)> on_point;
  std::function<void(double lower)> on_bound = [](double) {};

  std::vector<Point> minima{};  // local minima on the target's box, best first
  double goal = kInfinity;
  std::int64_t iterations = 0;
  bool rough_start = false;  // whether the model to start from has the wrong size and is far from a fit
  KernelBound bound{};       // the best so far
  KernelModel model{};
  Status shortfall = Status::gap_open;  // why the goal was missed, unless the monitor stopped the work

  double least() const { return minima.front().value; }
  // How far below least() the bound may end.
  double slack() const { return std::max(least() - goal, 0.5 * settings.tolerance(least())); }
  bool reached() const { return bound.lower_bound >= std::min(goal, least() - slack()); }
  bool spent() const { return kernel.iterations > 0 && iterations >= kernel.iterations; }
  double flops() const { return seconds * pool.size() * kNominalFlops; }
  double bytes() const { return static_cast<double>(settings.memory_limit); }

  void add_minima(std::vector<Point> points);
  // Keeps the bound if it is the best so far, and says so.
  bool offer(KernelBound candidate);
};

// Spectral models, with the summed certificate.

// Ever larger degrees, ending with the first that leaves little of f outside the bands, or the last that can
// be afforded.
std::vector<std::vector<int>> degree_chain(Attempt& attempt);
// The part of the bound's gap that no model of these degrees can close.
double truncation(const Target& target, std::vector<int> degrees);
// Fits one model, from its weights unless they are all zero. An impatient fit gives up when its convergence
// is no longer linear. Returns whether a larger model might do better.
bool fit_stage(Attempt& attempt, KernelModel& model, bool patient);
// Goes from small models to large ones until the goal is reached or nothing helps.
void fit_spectral(Attempt& attempt, const std::vector<std::vector<int>>& chain);

// Anchored models, with either certificate.

// Sets attempt.model, within this share of the time.
void fit_anchored(Attempt& attempt, double share);

// The certificate that the settings ask for. Minus infinity if the monitor stops it.
KernelBound certify_model(Attempt& attempt, const KernelModel& model);

// Offers the bound of g = 0, which takes no time.
void bound_without_model(Attempt& attempt);

// Chooses the kind of model and fits it. An anchored one is certified only on request.
void prove(Attempt& attempt, bool certify_anchored);

}  // namespace infimum::kernel
