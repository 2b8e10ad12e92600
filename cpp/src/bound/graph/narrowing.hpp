// Constraint propagation (HC4-revise, of Benhamou, Goualard, Granvilliers and Puget).
#pragma once

#include "expression/intervals.hpp"

namespace infimum::graph {

// Shrinks `box` around its points with f <= cutoff, by one sweep from the root to the variables. `values`
// are the nodes' values on the box, and `allowed` is work space. False if there is no such point.
bool narrow(Tape tape, const Intervals& values, double cutoff, Intervals& allowed, Box& box);

}  // namespace infimum::graph
