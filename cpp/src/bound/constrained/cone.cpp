#include "bound/constrained/cone.hpp"

namespace infimum::constrained {

std::optional<Cone> Cone::of(const lifted::Program& program, int column) {
  const Column& node = program.columns[column];
  const Column& exponent = program.columns[node.right];
  const bool root =
      node.operation == Operation::sqrt || (node.operation == Operation::power && exponent.is_constant() &&
                                            exponent.offset.exact == Rational(1, 2));
  if (!root && node.operation != Operation::log) return std::nullopt;
  const Column& sum = program.columns[node.left];
  if (sum.terms.empty() || sum.offset.exact.sign() < 0) return std::nullopt;
  Cone cone(column, sum, root);
  for (const lifted::Term& term : sum.terms) {
    const Column& part = program.columns[term.column];
    const bool fits = root ? part.operation == Operation::integer_power && part.integer == 2
                           : part.operation == Operation::exp;
    if (!fits || !part.relaxed || !(term.coefficient.range.lower > 0)) return std::nullopt;
    cone.arguments_.push_back(part.left);
  }
  return cone;
}

std::optional<Cone::Plane> Cone::tangent(std::span<const double> point) const {
  // Exponents are taken from the largest, so that nothing overflows.
  double top = is_norm_ || sum_->offset.value > 0 ? 0 : -kInfinity;
  for (const int argument : arguments_) top = is_norm_ ? 0 : std::max(top, point[argument]);
  double total = sum_->offset.value > 0 ? sum_->offset.value * std::exp(-top) : 0;
  Plane plane{1};
  for (std::size_t i = 0; i < arguments_.size(); ++i) {
    const double a = point[arguments_[i]];
    plane.slopes.push_back(-sum_->terms[i].coefficient.value * (is_norm_ ? a : std::exp(a - top)));
    total -= plane.slopes.back() * (is_norm_ ? a : 1);
  }
  plane.least = is_norm_ ? std::sqrt(total) : top + std::log(total);
  const double scale = is_norm_ ? plane.least : total;
  for (std::size_t i = 0; i < arguments_.size(); ++i) {
    plane.slopes[i] /= scale;
    plane.least += plane.slopes[i] * point[arguments_[i]];
  }
  return std::isfinite(plane.least) ? std::optional(std::move(plane)) : std::nullopt;
}

// By Cauchy and Schwarz, w z + sum m_i a_i >= sqrt(c_0 (w^2 - sum m_i^2 / c_i)).
Cone::Support Cone::norm_support(const Plane& plane) const {
  Interval needed{};
  for (std::size_t i = 0; i < arguments_.size(); ++i)
    needed = needed + graph::square(exactly(plane.slopes[i])) / sum_->terms[i].coefficient.range;
  needed = padded(needed, 0x1p-40 + 0x1p-50 * static_cast<double>(arguments_.size()));
  const Interval weight = exactly(std::max(plane.weight, sqrt(needed).upper * (1 + 0x1p-50)));
  const Interval spare = graph::square(weight) - needed;
  Support support{weight,
                  plane.slopes,
                  spare.lower >= 0 ? padded(sqrt(sum_->offset.range * spare), 0x1p-48).lower : -kInfinity,
                  {weight.lower}};
  support.numbers.insert(support.numbers.end(), plane.slopes.begin(), plane.slopes.end());
  return support;
}

// By Gibbs's inequality, w z - sum p_i a_i >= sum p_i log(c_i w / p_i) if w is the sum of p_0 and the p_i.
Cone::Support Cone::log_sum_support(const Plane& plane) const {
  Support support{{}, {}, 0, {plane.weight}};
  std::vector<double>& shares = support.numbers;
  for (const double slope : plane.slopes) {
    shares.push_back(-slope > 1e-200 ? -slope : 0);
    support.slopes.push_back(-shares.back());
    shares[0] -= shares.back();
  }
  if (!(shares[0] > 1e-200 && sum_->offset.range.lower > 0)) shares[0] = 0;
  for (const double share : shares) support.weight = support.weight + exactly(share);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (shares[i] == 0) continue;
    const Interval coefficient = i == 0 ? sum_->offset.range : sum_->terms[i - 1].coefficient.range;
    const Interval logarithm = padded(log(coefficient * support.weight / exactly(shares[i])), 0x1p-41);
    support.least = add_down(support.least, (exactly(shares[i]) * (logarithm - exactly(0x1p-41))).lower);
  }
  return support;
}

Cone::Support Cone::support(const Plane& plane) const {
  return is_norm_ ? norm_support(plane) : log_sum_support(plane);
}

}  // namespace infimum::constrained
