// The two cheapest bounds of a formula on a box, and the enclosures that they leave for the other parts.
#pragma once

#include "expression/intervals.hpp"

namespace infimum::graph {

struct FirstOrder {
  FirstOrder(Tape nodes, int dimension)
      : tape(nodes),
        has_steps(std::ranges::any_of(nodes, is_jump)),
        gradient(dimension),
        frozen_gradient(dimension) {}

  // Plain interval arithmetic. Sets `values`.
  double range_bound(const Box& box) {
    return evaluate(tape, box.lower.data(), box.upper.data(), values).lower;
  }

  // The mean-value form, after range_bound(). Sets all the rest.
  double mean_value_bound(const Box& box) {
    find_rates(tape, values, rates);
    differentiate(tape, rates, adjoints, gradient);
    if (freeze_steps()) differentiate(tape, rates, adjoints, frozen_gradient);
    const Intervals& slopes = frozen ? frozen_gradient : gradient;
    choose_centre(box, slopes, centre);
    return mean_value(box, centre, evaluate_centre(), slopes).lower;
  }

  Interval evaluate_centre() {
    if (!frozen) return evaluate(tape, centre.data(), centre.data(), at_centre);
    at_centre.resize(tape.size());
    for (std::size_t k = 0; k < tape.size(); ++k) {
      const Node& node = tape[k];
      if (node.operation == Operation::variable) {
        at_centre[k] = exactly(centre[node.integer]);
      } else {
        at_centre[k] = is_jump(node) ? values[k] : apply(node, at_centre[node.left], at_centre[node.right]);
      }
    }
    return at_centre.back();
  }

  // A step that jumps in the box counts as a constant s in [0, 1]. Then f(x) = F(x, s) for some s, and a
  // bound on F for every s holds for f. F must be defined for them all.
  bool freeze_steps() {
    const auto jumps = [&](const Node& node) { return is_jump(node) && steps_in(values[node.left]); };
    const auto defined = [&](const Node& node) {
      return definedness(node, values[node.left], values[node.right]) == Defined::everywhere;
    };
    frozen = has_steps && std::ranges::any_of(tape, jumps) && std::ranges::all_of(tape, defined);
    for (std::size_t k = 0; frozen && k < tape.size(); ++k) {
      if (is_jump(tape[k])) rates[k] = {};
    }
    return frozen;
  }

  Tape tape;
  bool has_steps;
  bool frozen = false;  // whether `rates`, `adjoints` and `at_centre` are those of F
  Intervals values;     // of the nodes on the box
  Rates rates;
  Intervals adjoints;
  Intervals gradient;
  Intervals frozen_gradient;
  std::vector<double> centre;
  Intervals at_centre;  // the nodes' values there
};

}  // namespace infimum::graph
