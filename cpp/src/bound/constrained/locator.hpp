// Encloses the global minimisers of a lifted program.
#pragma once

#include <mutex>

#include "bound/constrained/points.hpp"
#include "search/clusters.hpp"
#include "search/sweep.hpp"

namespace infimum::constrained {

// Keeps cutting a region that may hold a minimiser until its variables are all but fixed, and then clusters
// it.
class MinimizerLocator final : public Locator {
 public:
  MinimizerLocator(const Program& program, const Settings& settings, const Incumbent& incumbent)
      : program_(program),
        settings_(settings),
        incumbent_(incumbent),
        clusters_(program.bounds, std::vector<bool>(program.dimension)) {}

  bool settled(const Region& region) override;
  bool keep(const Region& region) override;
  void keep_open(const std::vector<const Box*>& boxes) override;

  bool isolated() const { return isolated_; }
  // A cluster in which no point is proved feasible has an infinite value.
  std::vector<Minimizer> minimizers(const Point& best, Monitor& monitor) const;

 private:
  double grain(const Box& box, int variable) const;
  Box variables_of(const Box& box) const;

  const Program& program_;
  const Settings& settings_;
  const Incumbent& incumbent_;
  std::mutex mutex_;
  Clusters clusters_;
  std::size_t kept_ = 0;
  bool isolated_ = true;
};

}  // namespace infimum::constrained
