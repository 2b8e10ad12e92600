// Finds the table of data in a formula that was written out row by row.
#pragma once

#include <memory>

#include "fit/model.hpp"

namespace infimum::fitting {

// Null unless the formula is a constant plus positive multiples of squares, which are more than its variables
// and, apart from their constants, of few shapes. The model has the formula's values and its domain.
std::unique_ptr<const Model> recognize(const Formula& formula);

}  // namespace infimum::fitting
