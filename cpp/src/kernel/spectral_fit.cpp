// Chooses the degrees of spectral models, and fits them until their summed certificate is good enough.
#include <algorithm>
#include <numeric>
#include <utility>

#include "core/random.hpp"
#include "kernel/attempt.hpp"
#include "kernel/quasi_newton.hpp"
#include "kernel/spectral_loss.hpp"
#include "kernel/summed.hpp"

namespace infimum::kernel {
namespace {

using Degrees = std::vector<int>;

constexpr int kMaxRootDegree = 256;
// A model is worth starting if this many steps fit in the time. They gain about five digits.
constexpr double kLeastSteps = 80;
constexpr std::int64_t kStepsPerBound = 10;
// A checker multiplies polynomials with prod (4 degree + 1) coefficients.
constexpr double kMaxWaves = 1e7;
// Keeping the roots' values saves at most a quarter of the time, which is not worth more memory than this.
constexpr double kMaxKeptBytes = 1 << 27;
// Sampling a mixture on a grid cannot be interrupted, so it must be brief.
constexpr double kMaxBumpWork = 2e9;

SpectralCost cost(const Attempt& attempt, const Degrees& degrees) {
  return spectral_cost(attempt.target.periodic, degrees, attempt.kernel.rank, attempt.pool.size());
}

// For degrees that the user chose.
void require_room(const Attempt& attempt, const Degrees& degrees) {
  if (cost(attempt, degrees).bytes > attempt.bytes()) {
    throw InputError("a spectral model of degree " + std::to_string(std::ranges::max(degrees)) +
                     " exceeds the memory limit; lower the degree or the rank");
  }
  KernelModel empty = empty_model(attempt.target.periodic, degrees.size());
  empty.degrees = degrees;
  empty.validate();
}

bool affordable(Attempt& attempt, const Degrees& degrees) {
  const Target& target = attempt.target;
  const SpectralCost needs = cost(attempt, degrees);
  const double bumps = target.bumps == nullptr ? 0 : static_cast<double>(target.bumps->weights().size());
  if (std::ranges::max(degrees) > kMaxRootDegree || needs.flops * kLeastSteps > attempt.flops() ||
      Grid::node_count(true, degrees) > kMaxWaves ||
      bumps * Grid::node_count(target.periodic, degrees) > kMaxBumpWork) {
    return false;
  }
  if (needs.bytes > attempt.bytes()) attempt.shortfall = Status::memory_limit;
  return needs.bytes <= attempt.bytes();
}

void descend_from(Attempt& attempt, const std::vector<Vector>& turns) {
  const Target& target = attempt.target;
  std::vector<Point> points;
  for (const Vector& start : turns) {
    if (attempt.monitor.stopped()) break;
    Point end = descend(*target.series, target.box, target.to_point(start), attempt.monitor);
    points.push_back(attained(*target.series, std::move(end.x)));
  }
  attempt.add_minima(std::move(points));
}

// Descends from the lowest of the nodes that are below their neighbours.
void explore(Attempt& attempt, const Grid& grid, const Vector& values, size_t count) {
  std::vector<char> lowest(values.size(), 1);
  size_t inner = values.size();
  for (size_t axis = 0; axis < grid.degrees().size(); ++axis) {
    const size_t span = inner;
    inner /= grid.band(axis).size();
    for (size_t start = 0; span > inner && start < values.size(); start += span) {
      for (size_t i = 0; i < (grid.periodic() ? span : span - inner); ++i) {
        const size_t next = start + (i + inner < span ? i + inner : i + inner - span);
        lowest[values[start + i] > values[next] ? start + i : next] = 0;
      }
    }
  }
  std::vector<size_t> nodes;
  for (size_t i = 0; i < values.size(); ++i) {
    if (lowest[i] != 0) nodes.push_back(i);
  }
  std::ranges::stable_sort(nodes, {}, [&](size_t i) { return values[i]; });
  nodes.resize(std::min(nodes.size(), count));
  std::vector<Vector> starts;
  starts.reserve(nodes.size());
  for (const size_t node : nodes) starts.push_back(grid.point(node));
  descend_from(attempt, starts);
}

// The known global minimisers, in turns. Near copies of one point count once.
std::vector<Vector> zeros(const Attempt& attempt, double scale) {
  const double tie = std::clamp(attempt.slack() / 4, 1e-13 * scale, 1e-8 * scale);
  std::vector<Vector> found;
  for (const Point& point : attempt.minima) {
    if (point.value > attempt.least() + tie) break;
    Vector turns = attempt.target.to_turns(point.x);
    const auto same = [&](const Vector& other) {
      return std::ranges::equal(turns, other,
                                [](double a, double b) { return std::abs(std::abs(a - b) - 0.5) > 0.4999; });
    };
    if (std::ranges::none_of(found, same)) found.push_back(std::move(turns));
  }
  return found;
}

// Several minimisers may be part of a curve or a surface of them. A root that is held at zero at enough of
// its points vanishes on all of it, so descents go on for as long as they keep finding new ones.
std::vector<Vector> collect_ties(Attempt& attempt, const KernelModel& model, double scale) {
  constexpr size_t kRound = 16;
  // Making n of them orthogonal takes about n^2 passes over one rank's weights.
  const double most = std::min(768.0, std::sqrt(3e8 / Grid::node_count(false, model.degrees)));
  const size_t enough = std::min(2 * model.features(0), static_cast<size_t>(most));
  Random random(attempt.settings.seed, attempt.minima.size());
  std::vector<Vector> found = zeros(attempt, scale);
  while (found.size() > 1 && found.size() < enough) {
    std::vector<Vector> starts(kRound, Vector(model.degrees.size()));
    for (Vector& start : starts) std::ranges::generate(start, [&] { return random.uniform(); });
    descend_from(attempt, starts);
    const size_t before = std::exchange(found, zeros(attempt, scale)).size();
    if (found.size() < before + kRound / 4) break;
  }
  found.resize(std::min(found.size(), enough));
  return found;
}

// Equal weights at all frequencies matter: from a decaying start, the high coefficients of g converge
// like 1 / steps.
Vector starting_point(const KernelModel& model, const Vector& units, Attempt& attempt) {
  Vector x(units.size());
  std::ranges::transform(model.weights, units, x.begin(), std::divides<>());
  const double square = std::inner_product(x.begin(), x.end(), x.begin(), 0.0);
  const bool rough = std::exchange(attempt.rough_start, false);
  if (square > 1e-3 && square < 1e3 && !rough) return x;
  if (square > 0 && std::isfinite(square)) {
    for (double& entry : x) entry /= std::sqrt(square);
    return x;
  }
  Random random(attempt.settings.seed, x.size());
  const double width = std::sqrt(3 / static_cast<double>(x.size()));
  for (double& entry : x) entry = random.uniform(-width, width);
  return x;
}

// Compares the loss with what it was half as many steps ago. At a rate of 1 / steps^2 it falls fourfold.
// A warm start has only the slowest errors left, so it is given longer.
bool stalled(const Vector& losses, bool patient, bool warm) {
  return losses.size() > (warm ? 80 : 40) && losses.back() * (patient ? 1.3 : 10) > losses[losses.size() / 2];
}

enum class End : std::uint8_t { finished, truncated, stalled };

End optimise(Attempt& attempt, SummedCertificate& certificate, KernelModel& model, bool patient,
             const std::vector<Vector>& held) {
  Monitor& monitor = attempt.monitor;
  const Samples& samples = certificate.samples();
  Vector values = samples.values;
  double scale = 0;
  for (double& value : values) {
    value += attempt.target.constant - attempt.least();
    scale += std::abs(value) / static_cast<double>(values.size());
  }
  if (!(scale > 0 && std::isfinite(scale))) return End::truncated;
  for (double& value : values) value /= scale;

  const double spare = std::min(0.5 * (attempt.bytes() - cost(attempt, model.degrees).bytes), kMaxKeptBytes);
  SpectralLoss loss(model, std::move(values), held, spare, attempt.pool);
  Vector units = loss.amplitudes();
  for (double& unit : units) unit *= std::sqrt(scale);
  Vector start = starting_point(model, units, attempt);
  loss.project(start);
  double began = monitor.seconds();
  QuasiNewton optimiser(
      [&](const Vector& x, Vector& gradient) { return loss.evaluate(x, gradient, monitor); },
      std::move(start), attempt.pool);

  Vector losses;
  double gap_per_residual = 0;  // at the last bound; it predicts when the next is worth computing
  for (bool moving = true; !monitor.stopped(); ++attempt.iterations) {
    losses.push_back(optimiser.loss());
    const double residual = std::sqrt(optimiser.loss());
    const bool late = monitor.remaining() < 2.5 * (monitor.seconds() - began);
    const bool stuck = !moving || stalled(losses, patient, attempt.kernel.warm_start != nullptr);
    if (late || stuck || attempt.spent() || losses.size() % kStepsPerBound == 0 ||
        gap_per_residual * residual + samples.remainder <= attempt.slack() || losses.size() == 1) {
      std::ranges::transform(optimiser.x(), units, model.weights.begin(), std::multiplies<>());
      const Summed summed = certificate.bound(model.weights, monitor);
      if (summed.lower > attempt.bound.lower_bound)
        attempt.offer({.lower_bound = summed.lower, .model = model});
      if (attempt.reached() || attempt.spent()) break;
      if (late) monitor.stop(Status::time_limit);
      const double gap = attempt.least() - summed.lower - samples.remainder;
      gap_per_residual = gap / residual;
      const double noise = summed.rounding + attempt.target.radius + gamma(4) * std::abs(attempt.least());
      if (gap + samples.remainder <= (stuck ? 16 : 1.5) * noise) {
        attempt.shortfall = Status::precision_limit;
        break;
      }
      if (samples.remainder > 0.75 * attempt.slack() && gap <= (patient ? 0.02 : 0.5) * samples.remainder) {
        return End::truncated;
      }
      if (stuck) return End::stalled;
    }
    began = monitor.seconds();
    moving = optimiser.step();
  }
  return End::finished;
}

// The last of the chain, and before it a few that cost a tenth as much as the next: they give a bracket
// early, and one to fall back on.
std::vector<Degrees> ladder(const Attempt& attempt, const std::vector<Degrees>& chain) {
  constexpr double kBriefFlops = 2e7;
  std::vector<Degrees> stages{chain.back()};
  const double whole = truncation(attempt.target, chain.front());
  for (size_t i = chain.size() - 1; i-- > 1 && cost(attempt, stages.front()).flops > kBriefFlops;) {
    if (10 * cost(attempt, chain[i]).flops > cost(attempt, stages.front()).flops) continue;
    if (truncation(attempt.target, chain[i]) > 0.5 * whole) break;
    stages.insert(stages.begin(), chain[i]);
  }
  return stages;
}

}  // namespace

double truncation(const Target& target, Degrees degrees) {
  for (int& degree : degrees) degree *= 2;
  return target.tail(degrees);
}

std::vector<Degrees> degree_chain(Attempt& attempt) {
  const size_t d = attempt.target.dimension();
  std::vector<Vector> tails(d);  // tails[l][n]: the size of the terms with |w_l| >= n
  for (size_t l = 0; l < d; ++l) {
    tails[l] = attempt.target.profile(l, 2 * kMaxRootDegree + 1);
    std::partial_sum(tails[l].rbegin(), tails[l].rend(), tails[l].rbegin());
  }
  std::vector<Degrees> chain{Degrees(d, 0)};
  if (attempt.kernel.degree > 0) {
    Degrees fixed(d);
    for (size_t l = 0; l < d; ++l) fixed[l] = tails[l][1] > 0 ? attempt.kernel.degree : 0;
    require_room(attempt, fixed);
    chain.push_back(fixed);
    return chain;
  }
  const double enough = std::max(attempt.slack() / 4, attempt.target.radius + gamma(8) * tails[0][0]);
  for (std::vector<char> full(d, 0);;) {
    Degrees next = chain.back();
    double total = 0;
    double largest = 0;
    size_t axis = d;
    for (size_t l = 0; l < d; ++l) {
      const double tail = tails[l][2 * next[l] + 1];
      total += tail;
      if (full[l] != 0 || tail <= largest) continue;
      largest = tail;
      axis = l;
    }
    if (total <= enough || largest <= 1e-3 * total || axis == d) return chain;
    ++next[axis];
    if (affordable(attempt, next)) {
      chain.push_back(std::move(next));
    } else {
      full[axis] = 1;
    }
  }
}

bool fit_stage(Attempt& attempt, KernelModel& model, bool patient) {
  if (attempt.reached() || attempt.spent() || attempt.monitor.stopped()) return false;
  SummedCertificate certificate(attempt.target, model, attempt.pool);
  const Vector& values = certificate.samples().values;
  // The descents may cost about as much as one step of the fit.
  const Target& target = attempt.target;
  const size_t terms =
      target.coefficients.size() + (target.bumps != nullptr ? 8 * target.bumps->weights().size() : 0);
  const double descents =
      cost(attempt, model.degrees).flops / (2e4 + 200 * static_cast<double>(terms * target.dimension()));
  explore(attempt, certificate.grid(), values, static_cast<size_t>(std::clamp(descents, 4.0, 64.0)));
  const double scale = std::ranges::max(values) - std::ranges::min(values);
  std::vector<Vector> held = collect_ties(attempt, model, scale);
  End end = optimise(attempt, certificate, model, patient, held);
  if (end == End::stalled) {
    // The usual reason is a minimiser that descent has missed.
    const double least = attempt.least();
    const size_t known = zeros(attempt, scale).size();
    explore(attempt, certificate.grid(), values, 64);
    if (attempt.least() < least - 1e-8 * scale || zeros(attempt, scale).size() > known) {
      held = collect_ties(attempt, model, scale);
      end = optimise(attempt, certificate, model, patient, held);
    }
  }
  // Minimisers are known to half the precision, and many of them magnify that error. Let go to remove it.
  if (end == End::stalled && held.size() > 1) end = optimise(attempt, certificate, model, patient, {});
  return end != End::finished;
}

void fit_spectral(Attempt& attempt, const std::vector<Degrees>& chain) {
  const KernelSettings& kernel = attempt.kernel;
  const auto fit_new = [&](const Degrees& degrees) {
    KernelModel model = spectral_shape(attempt.target.periodic, degrees, kernel.rank);
    return fit_stage(attempt, model, false);
  };
  std::vector<Degrees> stages = ladder(attempt, chain);
  if (kernel.warm_start && kernel.warm_start->blocks() > 0) {
    require_room(attempt, kernel.warm_start->degrees);
    KernelModel model = *kernel.warm_start;
    if (!fit_stage(attempt, model, false)) return;
    stages = {chain.back()};
  }
  if (!std::ranges::all_of(stages, fit_new)) return;

  // A non-negative function can need squares of a higher degree than its own.
  Degrees degrees = chain.back();
  for (int failures = 0; failures < 2 && kernel.degree == 0 && std::ranges::max(degrees) > 0;) {
    for (int& degree : degrees) degree += (degree + 2) / 3;
    if (!affordable(attempt, degrees)) break;
    const double gap = attempt.least() - attempt.bound.lower_bound;
    if (!fit_new(degrees)) return;
    if (attempt.least() - attempt.bound.lower_bound > 0.5 * gap) ++failures;
  }
  KernelModel best = attempt.bound.model;
  if (best.blocks() > 0) fit_stage(attempt, best, true);
}

}  // namespace infimum::kernel
