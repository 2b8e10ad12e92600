// One pass of parallel branch and bound over a box.
#pragma once

#include <optional>

#include "search/bounder.hpp"
#include "search/incumbent.hpp"

namespace infimum {

// Turns a sweep from closing the gap to enclosing the minimisers. Called from any thread.
class Locator {
 public:
  virtual ~Locator() = default;
  // Whether the region needs no more cutting.
  virtual bool settled(const Region& region) = 0;
  // Takes a final region that may hold a minimiser. Returning false ends the sweep.
  virtual bool keep(const Region& region) = 0;
  // Takes the boxes that were still open when the sweep ended.
  virtual void keep_open(const std::vector<const Box*>& boxes) = 0;
};

struct SweepInput {
  const Box& box;
  const Settings& settings;
  const BounderFactory& factory;
  Incumbent& incumbent;
  Monitor& monitor;
  ProofTree* proof;  // null: record nothing
  Locator* locator;  // null: close the gap
};

struct SweepResult {
  double lower_bound;  // the least over all leaves, finished or open
  std::uint64_t regions;
  bool finished;  // nothing is left open
};

SweepResult sweep(const SweepInput& input);

}  // namespace infimum
