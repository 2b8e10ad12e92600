// What evaluations cost, in about nanoseconds.
#pragma once

#include <cstdint>
#include <utility>

#include "infimum/formula.hpp"

namespace infimum {

std::uint64_t evaluation_work(const detail::Node& node);
// For one value of a formula or a series. 0 for any other function.
std::uint64_t evaluation_work(const Function& function);

// Another function, whose values and gradients are counted. For one thread.
class Counted final : public Function {
 public:
  explicit Counted(const Function& function) : function_(function), each_(evaluation_work(function)) {}

  int dimension() const override { return function_.dimension(); }
  bool periodic() const override { return function_.periodic(); }
  Interval enclose(const double* x) const override { return function_.enclose(x); }
  double value(const double* x, double* gradient) const override;
  // The work since the last call.
  std::uint64_t take_work() { return std::exchange(work_, 0); }

 private:
  const Function& function_;
  std::uint64_t each_;
  mutable std::uint64_t work_ = 0;
};

}  // namespace infimum
