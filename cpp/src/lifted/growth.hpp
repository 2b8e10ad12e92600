// Forms of a polynomial whose intervals show how it grows far from the origin. Term by term, x^2 - x has no
// lower bound on an infinite range; as a square, or in Horner's form, it has one.
#pragma once

#include <functional>

#include "lifted/builder.hpp"

namespace infimum::lifted {

// The same function, written so that `sign` times it is bounded below where the columns that `is_far` names
// are large. Nothing if there is no other way to write it.
std::optional<Form> nested_form(Builder& builder, const Form& form, int sign,
                                const std::function<bool(int)>& is_far);

}  // namespace infimum::lifted
