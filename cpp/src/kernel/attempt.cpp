// Chooses between the kinds of model and of certificate.
#include "kernel/attempt.hpp"

#include <algorithm>

#include "core/bessel.hpp"
#include "kernel/sampled.hpp"
#include "kernel/summed.hpp"

namespace infimum::kernel {
namespace {

using Certificate = KernelSettings::Certificate;

constexpr double kLeastAnchoredBytes = 1 << 25;

KernelBound summed_bound(Attempt& attempt, const KernelModel& spectral) {
  const double nodes = Grid::node_count(spectral.periodic, spectral.degrees);
  if (Squares::bytes(nodes, attempt.pool.size()) > attempt.bytes() && nodes > 1) {
    throw InputError("the summed certificate of this model exceeds the memory limit");
  }
  SummedCertificate certificate(attempt.target, spectral, attempt.pool);
  return {.lower_bound = certificate.bound(spectral.weights, attempt.monitor).lower, .model = spectral};
}

// Where to cut an anchored model's roots so that the kernel loses at most `loss` along an axis.
std::vector<int> cut_degrees(const KernelModel& anchored, double loss) {
  std::vector<int> degrees;
  for (const double scale : anchored.scales) {
    int degree = 1;
    while (scaled_bessel_tail(scale, degree) > loss) ++degree;
    degrees.push_back(degree);
  }
  return degrees;
}

bool can_sum(const Attempt& attempt, const KernelModel& anchored, const std::vector<int>& degrees) {
  constexpr double kMaxWaves = 4e6;
  const double nodes = Grid::node_count(anchored.periodic, degrees);
  const double features = Grid::node_count(false, degrees);
  const double roots = static_cast<double>(anchored.blocks()) * anchored.rank;
  const double flops = roots * (16.0 * std::ranges::max(degrees) * nodes +
                                8 * features * static_cast<double>(anchored.features(0)));
  return Grid::node_count(true, degrees) <= kMaxWaves && flops <= std::max(0.15 * attempt.flops(), 1e8) &&
         Squares::bytes(nodes, attempt.pool.size()) + 32 * roots * features <= attempt.bytes();
}

}  // namespace

void Attempt::add_minima(std::vector<Point> points) {
  constexpr size_t kKept = 1024;
  const double before = minima.empty() ? NAN : least();
  for (Point& point : points) {
    if (std::isfinite(point.value)) minima.push_back(std::move(point));
  }
  if (minima.empty()) throw InputError("the function's values overflow binary64 on this box");
  std::ranges::stable_sort(minima, {}, &Point::value);
  minima.resize(std::min(minima.size(), kKept));
  if (least() != before) goal = on_point(minima.front());
}

bool Attempt::offer(KernelBound candidate) {
  if (!(candidate.lower_bound > bound.lower_bound)) return false;
  bound = std::move(candidate);
  on_bound(bound.lower_bound);
  return true;
}

KernelBound certify_model(Attempt& attempt, const KernelModel& model) {
  const Certificate wanted = attempt.kernel.certificate;
  if (model.spectral()) {
    if (wanted != Certificate::sampled) return summed_bound(attempt, model);
    throw InputError(
        "the sampled certificate needs an anchored model; a spectral one has few enough coefficients to sum");
  }
  if (wanted == Certificate::sampled) return sampled_bound(attempt, model);
  if (model.blocks() == 0) return summed_bound(attempt, empty_model(model.periodic, model.scales.size()));
  // Left to choose, it samples rather than cut the roots coarsely.
  for (const double loss : {1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1}) {
    if (wanted == Certificate::automatic && loss > 1e-4) return sampled_bound(attempt, model);
    const std::vector<int> degrees = cut_degrees(model, loss);
    if (can_sum(attempt, model, degrees)) return summed_bound(attempt, cut_roots(model, degrees));
  }
  throw InputError(
      "the summed certificate of this model exceeds the time or memory limit; use the sampled one");
}

void bound_without_model(Attempt& attempt) {
  attempt.bound.model = attempt.model = empty_model(attempt.target.periodic, attempt.target.dimension());
  attempt.offer(summed_bound(attempt, attempt.model));
}

void prove(Attempt& attempt, bool certify_anchored) {
  const KernelSettings& kernel = attempt.kernel;
  bound_without_model(attempt);
  if (attempt.reached() || attempt.monitor.stopped()) return;
  if (!kernel.needs_anchors()) {
    const std::vector<std::vector<int>> chain = degree_chain(attempt);
    const bool asked = kernel.features == KernelSettings::Features::spectral || kernel.degree > 0 ||
                       kernel.certificate == Certificate::summed ||
                       (kernel.warm_start && kernel.warm_start->blocks() > 0);
    const double left_out = truncation(attempt.target, chain.back());
    // An anchored model follows a mixture's bumps much better than a polynomial's waves.
    const double share = attempt.target.bumps != nullptr ? 0.04 : 0.25;
    const bool suffices =
        left_out <= std::max(attempt.slack(), share * truncation(attempt.target, chain.front()));
    // In few variables, or with little memory, whatever stops a grid stops an anchored model sooner.
    const bool no_gain =
        attempt.target.dimension() <= kGridDimension || attempt.bytes() < kLeastAnchoredBytes;
    if (asked || suffices || no_gain) {
      fit_spectral(attempt, chain);
      attempt.model = attempt.bound.model;
      return;
    }
    attempt.shortfall = Status::gap_open;
  }
  fit_anchored(attempt, certify_anchored ? 0.55 : 0.95);
  if (certify_anchored && !attempt.monitor.stopped()) attempt.offer(certify_model(attempt, attempt.model));
}

}  // namespace infimum::kernel
