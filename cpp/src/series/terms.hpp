// Checks and indexing that the constructors of all series share.
#pragma once

#include <cstdint>
#include <vector>

#include "series/factors.hpp"

namespace infimum {

// Throws InputError, naming `what`, unless there are `count` values and all are finite.
void require_finite(const std::vector<double>& values, std::size_t count, const char* what);

// Throws InputError unless there are `terms` rows of indices, each from `least` to kMaxDegree.
void require_indices(const std::vector<int>& indices, int dimension, std::size_t terms, int least);

// The distinct values in each column of a row-major table, and each entry's position among them.
struct Columns {
  std::vector<Factors> axes;
  std::vector<std::uint32_t> choices;
};

Columns index_columns(const std::vector<int>& table, int dimension, FactorKind kind);

}  // namespace infimum
