// Groups the small boxes that may hold a global minimiser.
#pragma once

#include <functional>
#include <vector>

#include "core/point.hpp"
#include "infimum/minimize.hpp"

namespace infimum {

class Clusters {
 public:
  // Gives a good point of a box, from a seed in it.
  using Descent = std::function<Point(const std::vector<double>& seed, const Box& box)>;

  // `wraps` marks the axes along which the domain is one whole period.
  Clusters(const Box& domain, std::vector<bool> wraps) : domain_(domain), wraps_(std::move(wraps)) {}

  // Adds a box on which f is flat to the tolerance. Returns false once the boxes trace out more than
  // a point, or too many.
  bool add(const Box& box);
  // Adds the boxes that a stopped search left, as far as there are any, as part of one cluster.
  void add_unresolved(const std::vector<const Box*>& boxes);
  // One polished point per cluster, in lexicographic order.
  std::vector<Minimizer> polish(const Point& best, const Descent& descent) const;

 private:
  struct Cluster {
    Box hull;
    std::vector<double> grain;  // the widest side of any member, per axis
    std::vector<double> seed;   // a point of one member
  };

  const Cluster& insert(Cluster cluster);
  bool absorb(Cluster& into, const Cluster& other) const;

  const Box& domain_;
  std::vector<bool> wraps_;
  std::vector<Cluster> clusters_;
};

std::vector<double> centre_of(const Box& box);

}  // namespace infimum
