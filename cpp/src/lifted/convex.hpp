// A convex quadratic as a sum of squares, whose tangents bound it far better than those of its products.
#pragma once

#include "lifted/builder.hpp"

namespace infimum::lifted {

// form = squares + remainder, where the remainder holds what rounding left of the quadratic.
struct SumOfSquares {
  Form squares;
  Form remainder;
};

// Rewrites each group of variables on which `sign` times the form is a convex quadratic with cross terms.
std::optional<SumOfSquares> as_squares(Builder& builder, const Program& program, const Form& form, int sign);

}  // namespace infimum::lifted
