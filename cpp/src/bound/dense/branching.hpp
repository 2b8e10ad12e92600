// Chooses the axis along which a series' box is halved. Each gives -1 if none can be cut.
#pragma once

#include "bound/dense/patch.hpp"
#include "infimum/series.hpp"

namespace infimum {

// The axis along which the series varies fastest for the box's width.
int fastest_axis(const Series& series, const Box& box);

// The axis that carries most of the patch's coefficient mass.
int heaviest_axis(const Patch& patch, const Box& box);

}  // namespace infimum
