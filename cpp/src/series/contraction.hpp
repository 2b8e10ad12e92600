// The sum of the terms' tensor products, with the first shape[l] coefficients of each factor of axis l.
#pragma once

#include <vector>

#include "series/product_sum.hpp"

namespace infimum {

using Sides = std::vector<const FactorSeries*>;

// From the rounded coefficients and factors, with at most sum.sum_roundings() roundings on any path.
std::vector<double> contract_plainly(const ProductSum& sum, const Sides& sides,
                                     const std::vector<int>& shape);

std::vector<Twofold> contract_precisely(const ProductSum& sum, const Sides& sides,
                                        const std::vector<int>& shape);

}  // namespace infimum
