#include "solve/constrained.hpp"

namespace infimum {

Result minimize_constrained(const ProblemGraph& /*problem*/, const Settings& /*settings*/) {
  throw InputError("splitting needs a finite box on which the objective is defined, without constraints");
}

}  // namespace infimum
