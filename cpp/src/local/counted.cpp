#include "local/counted.hpp"

#include "infimum/series.hpp"
#include "series/product_sum.hpp"

namespace infimum {

std::uint64_t evaluation_work(const detail::Node& node) {
  using enum detail::Operation;
  switch (node.operation) {
    case constant:
    case variable:
    case add:
    case negate:
    case multiply:
      return 5;
    case divide:
    case integer_power:
    case sqrt:
    case abs:
      return 10;
    default:
      return 30;
  }
}

std::uint64_t evaluation_work(const Function& function) {
  const std::uint64_t d = function.dimension();
  std::uint64_t work = 20;
  if (const auto* formula = dynamic_cast<const Formula*>(&function)) {
    for (const detail::Node& node : formula->nodes()) work += evaluation_work(node);
    return work;
  }
  if (const auto* fourier = dynamic_cast<const FourierPolynomial*>(&function))
    return work + 200 * d + 2 * fourier->indices().size();
  if (const auto* mixture = dynamic_cast<const KernelMixture*>(&function))
    return work + (20 + 20 * d) * mixture->weights().size();
  const auto* polynomial = dynamic_cast<const Polynomial*>(&function);
  if (polynomial == nullptr) return 0;
  for (int l = 0; l < function.dimension(); ++l)
    work += 100 + 2 * polynomial->products().level(l).factor.size();
  return work;
}

// A gradient comes with the arithmetic of the descent that asks for it.
double Counted::value(const double* x, double* gradient) const {
  work_ += gradient == nullptr ? each_ : 2 * each_ + 200 + 40 * static_cast<std::uint64_t>(dimension());
  return function_.value(x, gradient);
}

}  // namespace infimum
