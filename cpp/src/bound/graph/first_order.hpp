// The two cheapest bounds of a formula on a box, and the enclosures that they leave for the other parts.
#pragma once

#include "expression/intervals.hpp"

namespace infimum::graph {

struct FirstOrder {
  FirstOrder(Tape nodes, int dimension) : tape(nodes), gradient(dimension) {}

  // Plain interval arithmetic. Sets `values`.
  double range_bound(const Box& box) {
    return evaluate(tape, box.lower.data(), box.upper.data(), values).lower;
  }

  // The mean-value form, after range_bound(). Sets all the rest.
  double mean_value_bound(const Box& box) {
    find_rates(tape, values, rates);
    differentiate(tape, rates, adjoints, gradient);
    choose_centre(box, gradient, centre);
    return mean_value(box, centre, evaluate_centre(), gradient).lower;
  }

  Interval evaluate_centre() { return evaluate(tape, centre.data(), centre.data(), at_centre); }

  Tape tape;
  Intervals values;  // of the nodes on the box
  Rates rates;
  Intervals adjoints;
  Intervals gradient;
  std::vector<double> centre;
  Intervals at_centre;  // the nodes' values there
};

}  // namespace infimum::graph
