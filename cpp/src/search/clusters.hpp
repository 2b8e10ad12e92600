// Groups the small boxes that may hold a global minimiser.
#pragma once

#include <vector>

#include "local/descent.hpp"

namespace infimum {

class Clusters {
 public:
  Clusters(const Function& function, const Box& domain) : function_(function), domain_(domain) {}

  // Adds a box on which f is flat to the tolerance. Returns false once the boxes trace out more than a point.
  bool add(const Box& box);
  // Adds the boxes that a stopped search left, as far as there are any, as part of one cluster.
  void add_unresolved(const std::vector<const Box*>& boxes);
  // One polished point per cluster, in lexicographic order.
  std::vector<Minimizer> polish(const Point& best, Monitor& monitor) const;
  std::size_t size() const { return clusters_.size(); }

 private:
  struct Cluster {
    Box hull;
    std::vector<double> grain;  // the widest side of any member, per axis
    std::vector<double> seed;   // a point of one member
  };

  const Cluster& insert(Cluster cluster);
  bool absorb(Cluster& into, const Cluster& other) const;

  const Function& function_;
  const Box& domain_;
  std::vector<Cluster> clusters_;
};

std::vector<double> centre_of(const Box& box);

}  // namespace infimum
