// Puts the brackets and the minimisers of independent groups together.
#pragma once

#include <span>
#include <vector>

#include "infimum/minimize.hpp"

namespace infimum::graph {

// Encloses a sum of many intervals to within about one rounding, however much its terms cancel.
class IntervalSum {
 public:
  explicit IntervalSum(Interval first) { *this += first; }

  IntervalSum& operator+=(Interval term);
  Interval value() const;

 private:
  // The exact sum is at least rounded + errors.
  struct Floor {
    double rounded = 0;
    double errors = 0;

    void add(double term);
    double value() const;
  };

  Floor lower_;
  Floor negated_upper_;
};

struct PartResult {
  const std::vector<int>& axes;
  const Result& result;
};

// A minimiser of `constant` plus the parts is any choice of one from each. Lists them in `sum`, whose x
// gives the variables that occur nowhere.
void combine_minimizers(std::span<const PartResult> parts, double constant, const Box& box, Result& sum);

}  // namespace infimum::graph
