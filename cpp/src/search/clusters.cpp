#include "search/clusters.hpp"

#include <algorithm>

#include "core/rounding.hpp"

namespace infimum {
namespace {

// A cluster is more than a point if it is this many of its boxes long, or covers this share of the domain.
constexpr double kMaxBoxesAcross = 256;
constexpr double kMaxShare = 0.25;
constexpr std::size_t kMaxClusters = 10000;

double width(const Box& box, int axis) { return box.upper[axis] - box.lower[axis]; }

}  // namespace

std::vector<double> centre_of(const Box& box) {
  std::vector<double> centre(box.lower.size());
  for (int l = 0; l < box.dimension(); ++l) centre[l] = midpoint(box.lower[l], box.upper[l]);
  return centre;
}

// Clusters join when they are no further apart than their boxes are wide, on the torus where it wraps.
bool Clusters::absorb(Cluster& into, const Cluster& other) const {
  const int d = domain_.dimension();
  const auto shift = [&](int l) {
    const double apart =
        midpoint(into.hull.lower[l], into.hull.upper[l]) - midpoint(other.hull.lower[l], other.hull.upper[l]);
    return wraps_[l] ? std::nearbyint(apart) : 0.0;
  };
  for (int l = 0; l < d; ++l) {
    const double slack = std::min(std::max(into.grain[l], other.grain[l]), 1e-3 * width(domain_, l));
    if (other.hull.lower[l] + shift(l) > into.hull.upper[l] + slack ||
        other.hull.upper[l] + shift(l) < into.hull.lower[l] - slack) {
      return false;
    }
  }
  for (int l = 0; l < d; ++l) {
    const double periods = shift(l);
    into.hull.lower[l] = std::min(into.hull.lower[l], add_down(other.hull.lower[l], periods));
    into.hull.upper[l] = std::max(into.hull.upper[l], add_up(other.hull.upper[l], periods));
    into.grain[l] = std::max(into.grain[l], other.grain[l]);
  }
  return true;
}

const Clusters::Cluster& Clusters::insert(Cluster cluster) {
  for (std::size_t k = clusters_.size(); k-- > 0;) {
    if (!absorb(cluster, clusters_[k])) continue;
    clusters_.erase(clusters_.begin() + static_cast<std::ptrdiff_t>(k));
    k = clusters_.size();
  }
  return clusters_.emplace_back(std::move(cluster));
}

bool Clusters::add(const Box& box) {
  Cluster fresh{box, {}, centre_of(box)};
  for (int l = 0; l < box.dimension(); ++l) fresh.grain.push_back(width(box, l));
  const Cluster& cluster = insert(std::move(fresh));
  for (int l = 0; l < box.dimension(); ++l) {
    const double extent = width(cluster.hull, l);
    const bool thread = cluster.grain[l] > 0 && extent > kMaxBoxesAcross * cluster.grain[l];
    if (thread || extent > kMaxShare * width(domain_, l)) return false;
  }
  return clusters_.size() <= kMaxClusters;
}

void Clusters::add_unresolved(const std::vector<const Box*>& boxes) {
  if (boxes.empty()) return;
  Cluster rest{*boxes[0], std::vector<double>(boxes[0]->lower.size()), centre_of(*boxes[0])};
  for (const Box* box : boxes) {
    for (int l = 0; l < box->dimension(); ++l) {
      rest.hull.lower[l] = std::min(rest.hull.lower[l], box->lower[l]);
      rest.hull.upper[l] = std::max(rest.hull.upper[l], box->upper[l]);
    }
  }
  insert(std::move(rest));
}

std::vector<Minimizer> Clusters::polish(const Point& best, const Descent& descent) const {
  std::vector<Minimizer> minimizers;
  for (const Cluster& cluster : clusters_) {
    Box hull = cluster.hull;
    Box inside = hull;  // where descent may go: around the whole circle if the cluster wraps
    bool holds_best = true;
    for (int l = 0; l < hull.dimension(); ++l) {
      if (hull.lower[l] < domain_.lower[l] || hull.upper[l] > domain_.upper[l]) {
        inside.lower[l] = domain_.lower[l];
        inside.upper[l] = domain_.upper[l];
      }
      const double turned = wraps_[l] ? best.x[l] - std::floor(best.x[l] - hull.lower[l]) : best.x[l];
      holds_best = holds_best && hull.lower[l] <= turned && turned <= hull.upper[l];
    }
    Point point = descent(cluster.seed, inside);
    if (holds_best && best.value < point.value) point = best;
    // Of the copies of a box on the torus, give the one that holds the point.
    for (int l = 0; l < hull.dimension(); ++l) {
      if (!wraps_[l]) continue;
      const double periods = std::nearbyint(point.x[l] - midpoint(hull.lower[l], hull.upper[l]));
      hull.lower[l] = add_down(hull.lower[l], periods);
      hull.upper[l] = add_up(hull.upper[l], periods);
    }
    minimizers.push_back({std::move(point.x), point.value, std::move(hull)});
  }
  std::sort(minimizers.begin(), minimizers.end(),
            [](const Minimizer& a, const Minimizer& b) { return a.x < b.x; });
  return minimizers;
}

}  // namespace infimum
