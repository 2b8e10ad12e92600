#pragma once

#include <vector>

#include "core/rounding.hpp"

namespace infimum {

struct Point {
  std::vector<double> x;
  double value = kInfinity;
};

}  // namespace infimum
