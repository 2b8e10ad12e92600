// Narrows ranges by minimising and maximising each over the linear relaxation.
#pragma once

#include "bound/constrained/relaxation.hpp"

namespace infimum::constrained {

// Narrows by the combination, and records it if that gains the given share of some range. Then propagates.
bool apply(const Combination& combination, Ranges& ranges, double gain, int spared = -1);

class Tightener {
 public:
  Tightener(Ranges& ranges, Relaxation& relaxation)
      : ranges_(ranges), relaxation_(relaxation), combination_(ranges) {}

  // Tries both sides of those columns, in their order, until that much work is done. Returns the sum of the
  // shares of their widths that were cut off.
  double tighten(std::span<const int> columns, std::size_t max_work, Monitor& monitor);
  // Finds finite ends for the columns where rounding errors keep `tighten` from doing so.
  bool enclose(Monitor& monitor);

 private:
  bool push(int column, double sign, Monitor& monitor);

  Ranges& ranges_;
  Relaxation& relaxation_;
  Combination combination_;
};

}  // namespace infimum::constrained
