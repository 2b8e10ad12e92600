// A lower bound on a patch's polynomial, from its control points as a spline.
#pragma once

#include <map>

#include "dense/patch.hpp"

namespace checker::dense {

// Along one axis p = sum_i B_i(t) q_i, where the B-splines B_i are at least 0 and add up to 1. So p is at
// least the least of the q_i, which are polynomials in the other variables and are bounded in the same way.
class Net {
 public:
  // With knots that cut each axis into equal pieces.
  // It is not raised beyond the patch's error, and is -infinity once it falls below minus that.
  double bound(const Patch& patch, size_t pieces);

 private:
  // The coefficients of one B_i in T_0, T_1, ..., and the error of q_i for terms of total size 1.
  struct Row {
    std::vector<double> weights;
    double error = 0;
  };

  struct Level {
    const std::vector<Row>* rows;
    std::vector<double> terms;  // of the q_i at work
  };

  const std::vector<Row>& rows(size_t length, size_t pieces);
  double least(size_t depth, const std::vector<double>& terms, double size, double enough, double hopeless);

  std::map<std::pair<size_t, size_t>, std::vector<Row>> rows_;
  std::vector<Level> levels_;
  size_t allowance_ = 0;
};

}  // namespace checker::dense
