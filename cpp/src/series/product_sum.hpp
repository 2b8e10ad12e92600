// A sum of products of univariate factors, stored as a trie so that shared leading factors are multiplied
// once.
#pragma once

#include <cstdint>
#include <vector>

#include "series/factors.hpp"

namespace infimum {

// One number for every factor of every axis.
using PerFactor = std::vector<std::vector<double>>;

class ProductSum {
 public:
  // Node i of a level has the children first_child[i] to first_child[i + 1] in the next. The nodes of the
  // last level are the terms.
  struct Level {
    Factors factors;
    std::vector<std::uint32_t> factor;
    std::vector<std::uint32_t> first_child;
  };

  // `choices` has one row per term, with a position in each axis's keys. Equal rows are added up. The
  // function meant is within `radius` of the sum.
  ProductSum(std::vector<Factors> axes, const std::vector<std::uint32_t>& choices,
             const std::vector<Twofold>& coefficients, double radius);

  int dimension() const { return static_cast<int>(levels_.size()); }
  const Level& level(int axis) const { return levels_[axis]; }
  bool polynomial() const { return levels_[0].factors.polynomial(); }
  double radius() const { return radius_; }
  const std::vector<Twofold>& coefficients() const { return coefficients_; }
  const std::vector<double>& rounded_coefficients() const { return rounded_; }
  // Upper bounds on the coefficients' sizes.
  const std::vector<double>& sizes() const { return sizes_; }
  double total_size() const { return total_size_; }
  // Whether rounded_coefficients() has a relative error of two roundings at most.
  bool rounds_well() const { return rounds_well_; }
  // The total size of the terms that hold each factor.
  const PerFactor& weights() const { return weights_; }

  double value(const double* x, double* gradient) const;
  // The sum with these coefficients and factor values, and unless null its derivative in each factor value.
  double combine(const std::vector<double>& coefficients, const PerFactor& values,
                 PerFactor* derivatives) const;
  // The most roundings on a path through combine(), for the sum or a derivative.
  double roundings() const {
    return static_cast<double>(rounded_.size()) + 2.0 * dimension() + sum_roundings_;
  }
  // The same for the sum alone.
  double sum_roundings() const { return sum_roundings_; }

 private:
  std::vector<Level> levels_;
  std::vector<Twofold> coefficients_;
  std::vector<double> rounded_;
  std::vector<double> sizes_;
  PerFactor weights_;
  double radius_;
  double total_size_ = 0;
  double sum_roundings_ = 0;
  bool rounds_well_ = true;
};

}  // namespace infimum
