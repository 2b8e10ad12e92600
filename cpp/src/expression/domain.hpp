// Whether a formula is defined on a whole box. The search assumes that it is.
#pragma once

#include <string>
#include <vector>

#include "core/monitor.hpp"
#include "expression/intervals.hpp"

namespace infimum::graph {

struct DomainReport {
  // nowhere: the formula is undefined at x. unknown: doubt remains near x.
  Defined defined = Defined::everywhere;
  std::vector<double> x{};
  std::string cause{};  // such as "division by zero"
};

// Proves each operation's operands admissible by bisection, or finds a point where they are not.
DomainReport inspect_domain(const Formula& formula, const Box& box, Monitor& monitor);

}  // namespace infimum::graph
