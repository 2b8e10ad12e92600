#include "infimum/series.hpp"

#include <algorithm>
#include <string>

#include "series/expansion.hpp"
#include "series/product_sum.hpp"
#include "series/terms.hpp"

namespace infimum {

Series::Series(int dimension) : dimension_(dimension) {
  if (dimension < 1 || dimension > kMaxSeriesDimension) {
    throw InputError("a series has from 1 to " + std::to_string(kMaxSeriesDimension) + " variables, not " +
                     std::to_string(dimension));
  }
}

double Series::value(const double* x, double* gradient) const { return products_->value(x, gradient); }

// The expansion on a box that is one point.
Interval Series::enclose(const double* x) const {
  const Box point{{x, x + dimension_}, {x, x + dimension_}};
  const std::optional<Expansion> value = Expander(*this).expand(point, 0, 1, 1, true);
  return value && std::isfinite(value->radius) ? around(value->coefficients[0], value->radius) : kWholeLine;
}

Polynomial::Polynomial(Basis basis, int dimension, std::vector<int> indices, std::vector<double> coefficients,
                       const std::vector<double>& corrections, const std::vector<double>& radii, Box domain)
    : Series(dimension),
      basis_(basis),
      indices_(std::move(indices)),
      coefficients_(std::move(coefficients)),
      corrections_(corrections),
      radii_(radii),
      domain_(std::move(domain)) {
  const std::size_t terms = coefficients_.size();
  require_indices(indices_, dimension, terms, 0);
  require_finite(coefficients_, terms, "coefficients");
  if (!corrections.empty()) require_finite(corrections, terms, "corrections");
  if (!radii.empty()) require_finite(radii, terms, "radii");
  std::vector<Twofold> exact(terms);
  for (std::size_t k = 0; k < terms; ++k) {
    exact[k] = normalized(coefficients_[k], corrections.empty() ? 0 : corrections[k],
                          radii.empty() ? 0 : std::abs(radii[k]));
  }
  Columns columns = index_columns(indices_, dimension,
                                  basis == Basis::monomial ? FactorKind::power : FactorKind::chebyshev);
  if (!domain_.lower.empty()) domain_.validate(dimension);
  for (int axis = 0; axis < domain_.dimension(); ++axis) {
    const Twofold from = Twofold{domain_.lower[axis]} * Twofold{0.5};
    const Twofold to = Twofold{domain_.upper[axis]} * Twofold{0.5};
    columns.axes[axis].centre = from + to;
    columns.axes[axis].stretch = reciprocal(to - from);
    if (!std::isfinite(columns.axes[axis].stretch.error())) {
      throw InputError("the domain has no width in variable " + std::to_string(axis + 1));
    }
  }
  products_ = std::make_shared<ProductSum>(std::move(columns.axes), columns.choices, exact, 0.0);
}

KernelMixture::KernelMixture(int dimension, double constant, std::vector<double> weights,
                             std::vector<double> anchors, double scale)
    : Series(dimension),
      constant_(constant),
      weights_(std::move(weights)),
      anchors_(std::move(anchors)),
      scale_(scale) {
  constexpr double kMaxScale = 1e12;
  const std::size_t terms = weights_.size();
  const std::size_t d = dimension;
  require_finite(weights_, terms, "weights");
  require_finite(anchors_, terms * d, "anchors");
  if (!std::isfinite(constant)) throw InputError("the constant is not finite");
  if (!(scale >= 0 && scale <= kMaxScale)) throw InputError("the scale must be from 0 to 1e12");

  // The constant is one more term, whose anchor lies at infinity.
  const auto anchor = [&](std::size_t k, std::size_t axis) {
    return k < terms ? anchors_[k * d + axis] : kInfinity;
  };
  std::vector<Factors> axes(d, Factors{.kind = FactorKind::bump, .keys = {}, .scale = scale});
  std::vector<std::uint32_t> choices((terms + 1) * d);
  for (std::size_t axis = 0; axis < d; ++axis) {
    std::vector<double>& keys = axes[axis].keys;
    for (std::size_t k = 0; k <= terms; ++k) keys.push_back(anchor(k, axis));
    std::sort(keys.begin(), keys.end());
    keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
    for (std::size_t k = 0; k <= terms; ++k) {
      choices[k * d + axis] = std::ranges::lower_bound(keys, anchor(k, axis)) - keys.begin();
    }
  }
  std::vector<Twofold> coefficients(terms + 1, Twofold{constant});
  for (std::size_t k = 0; k < terms; ++k) coefficients[k].high = weights_[k];
  products_ = std::make_shared<ProductSum>(std::move(axes), choices, coefficients, 0.0);
}

}  // namespace infimum
