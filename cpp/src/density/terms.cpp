// Trusted: every rounding here is counted in Terms::radius.
#include "density/terms.hpp"

#include <algorithm>
#include <map>
#include <string>
#include <utility>

#include "density/limits.hpp"
#include "series/product_sum.hpp"

namespace infimum::density {
namespace {

constexpr int kMaxFactorDegree = 10000;

bool is_zero(Twofold a) { return a.high == 0 && a.radius == 0; }

// The coefficients of T_n in the Legendre polynomials (Alpert and Rokhlin, 1991). With
// c_r = binomial(2r, r) / 4^r, that of P_n is 1 / (2 c_n), and that of P_k, for n - k = 2m and n + k = 2s, is
// -n (2k + 1) c_(m-1) / (4m) / (s (2s + 1) c_s).
class ChebyshevToLegendre {
 public:
  explicit ChebyshevToLegendre(int degree) : diagonal_{Twofold{1}}, by_difference_(1), by_sum_(1) {
    Twofold central{1};
    for (int r = 1; r <= degree; ++r) {
      by_difference_.push_back(central * reciprocal(Twofold{4.0 * r}));
      central = central * Twofold{2.0 * r - 1} * reciprocal(Twofold{2.0 * r});
      diagonal_.push_back(reciprocal(central * Twofold{2}));
      by_sum_.push_back(reciprocal(central * Twofold{r * (2.0 * r + 1)}));
    }
  }

  // The first `kept` Legendre coefficients of a Chebyshev series.
  std::vector<Twofold> operator()(const Twofold* series, int length, int kept) const {
    std::vector<Twofold> result(kept);
    for (int n = 0; n < length; ++n) {
      if (is_zero(series[n])) continue;
      if (n < kept) result[n] = result[n] + series[n] * diagonal_[n];
      for (int k = n % 2; k < std::min(n, kept); k += 2) {
        const Twofold entry = Twofold{n * (2.0 * k + 1)} * by_difference_[(n - k) / 2] * by_sum_[(n + k) / 2];
        result[k] = result[k] - series[n] * entry;
      }
    }
    return result;
  }

 private:
  std::vector<Twofold> diagonal_, by_difference_, by_sum_;
};

// A univariate factor on the box is within `error` of a series, which is at most `size` in absolute value and
// starts with these terms.
struct Factor {
  std::vector<std::pair<int, Twofold>> terms;
  double size = 0;
  double error = 0;
};

std::vector<Factor> axis_factors(const Factors& factors, double lower, double upper, Measure measure,
                                 int max_degree, double memory_limit) {
  const double highest = factors.keys.empty() ? 0 : factors.keys.back();
  if (highest > kMaxFactorDegree) {
    throw InputError("a variable has the degree " + std::to_string(static_cast<int>(highest)) +
                     ", and upper bounds allow " + std::to_string(kMaxFactorDegree));
  }
  require_memory(2 * sizeof(Twofold) * (highest + 1) * static_cast<double>(factors.keys.size()), memory_limit,
                 "moving the polynomial to the box");
  const FactorSeries series = factors.polynomial_series(lower, upper);
  const int kept = std::min(series.length, max_degree + 1);
  const ChebyshevToLegendre to_legendre(measure == Measure::lebesgue ? series.length : 0);
  std::vector<Factor> result(factors.keys.size());
  for (std::size_t j = 0; j < result.size(); ++j) {
    const Twofold* row = series.row(j);
    const std::vector<Twofold> first = measure == Measure::lebesgue ? to_legendre(row, series.length, kept)
                                                                    : std::vector<Twofold>(row, row + kept);
    for (int k = 0; k < kept; ++k) {
      if (!is_zero(first[k])) result[j].terms.emplace_back(k, first[k]);
    }
    for (int k = 0; k < series.length; ++k) {
      result[j].size = add_up(result[j].size, magnitude(row[k].interval()));
    }
    result[j].error = series.errors[j];
  }
  return result;
}

// The pairs (variable, positive degree) of a term, by increasing variable.
using Powers = std::vector<std::pair<int, int>>;

// A polynomial in the later variables, which is at most `size` in absolute value. It is within `error` of a
// series whose terms of low degree are these.
struct Partial {
  std::map<Powers, Twofold> terms;
  double size = 0;
  double error = 0;
};

// Horner's rule along the polynomial's prefix tree.
class Rewriter {
 public:
  Rewriter(const ProductSum& sum, const Box& box, Measure measure, int max_degree, double memory_limit)
      : sum_(sum), max_degree_(max_degree), memory_limit_(memory_limit) {
    for (int axis = 0; axis < sum.dimension(); ++axis) {
      factors_.push_back(axis_factors(sum.level(axis).factors, box.lower[axis], box.upper[axis], measure,
                                      max_degree, memory_limit));
    }
  }

  // The sum of the nodes from `first` to `last` of a level.
  Partial rewrite(int axis, std::size_t first, std::size_t last) const {
    while (last == first + 1 && axis + 1 < sum_.dimension() && is_one(axis, first)) {
      last = sum_.level(axis).first_child[first + 1];
      first = sum_.level(axis++).first_child[first];
    }
    Partial total;
    for (std::size_t node = first; node < last; ++node) {
      Partial rest = below(axis, node);
      if (node == first && is_one(axis, node)) {
        total = std::move(rest);
      } else {
        add_product(axis, factors_[axis][sum_.level(axis).factor[node]], rest, total);
      }
    }
    return total;
  }

 private:
  bool is_one(int axis, std::size_t node) const {
    return sum_.level(axis).factors.keys[sum_.level(axis).factor[node]] == 0;
  }

  Partial below(int axis, std::size_t node) const {
    if (axis + 1 == sum_.dimension()) return {{{Powers{}, sum_.coefficients()[node]}}, sum_.sizes()[node], 0};
    const auto& children = sum_.level(axis).first_child;
    return rewrite(axis + 1, children[node], children[node + 1]);
  }

  void add_product(int axis, const Factor& factor, const Partial& rest, Partial& total) const {
    total.size = add_up(total.size, mul_up(add_up(factor.size, factor.error), rest.size));
    total.error =
        add_up(total.error, add_up(mul_up(factor.error, rest.size), mul_up(factor.size, rest.error)));
    Powers powers;
    for (const auto& [later, coefficient] : rest.terms) {
      int room = max_degree_;
      for (const auto& power : later) room -= power.second;
      for (const auto& [degree, weight] : factor.terms) {
        if (degree > room) break;
        powers.assign(degree > 0 ? 1 : 0, {axis, degree});
        powers.insert(powers.end(), later.begin(), later.end());
        Twofold& entry = total.terms[powers];
        entry = entry + weight * coefficient;
      }
      // A term takes about 200 bytes, and up to three such maps are alive.
      require_memory(600 * static_cast<double>(total.terms.size()), memory_limit_,
                     "moving the polynomial to the box");
    }
  }

  const ProductSum& sum_;
  int max_degree_;
  double memory_limit_;
  std::vector<std::vector<Factor>> factors_;
};

// Rounds the coefficients, and moves the constant and the negligible terms out of `all`.
void round_terms(Partial& all, Terms& terms) {
  double spread = 0;
  for (const auto& [powers, coefficient] : all.terms)
    spread += powers.empty() ? 0 : std::abs(coefficient.high);
  terms.radius = add_up(terms.radius, all.error);
  std::erase_if(all.terms, [&](const auto& term) {
    const auto& [powers, coefficient] = term;
    const bool negligible = !powers.empty() && std::abs(coefficient.high) <= 0x1p-80 * spread;
    if (powers.empty()) terms.constant = coefficient.high;
    terms.radius =
        add_up(terms.radius, add_up(coefficient.error(), negligible ? std::abs(coefficient.high) : 0));
    return negligible || powers.empty();
  });
  spread = inflate(spread, static_cast<double>(all.terms.size()));
  if (!(std::abs(terms.constant) + spread + terms.radius < 0x1p1022)) {
    throw InputError("the polynomial's values on this box overflow binary64");
  }
  // The terms that remain are too large for this scaling to lose a bit.
  terms.magnitude = std::frexp(spread, &terms.exponent);
}

void build_tree(const std::map<Powers, Twofold>& sorted, int dimension, Terms& terms) {
  std::vector<int> positions(dimension, -1);
  for (const auto& term : sorted) {
    for (const auto& power : term.first) positions[power.first] = 0;
  }
  for (int axis = 0; axis < dimension; ++axis) {
    if (positions[axis] < 0) continue;
    positions[axis] = static_cast<int>(terms.axes.size());
    terms.axes.push_back(axis);
  }
  std::vector<int> path;
  Powers previous;
  for (const auto& [powers, coefficient] : sorted) {
    path.resize(std::ranges::mismatch(powers, previous).in1 - powers.begin());
    while (path.size() < powers.size()) {
      const auto [axis, degree] = powers[path.size()];
      path.push_back(static_cast<int>(terms.nodes.size()));
      terms.nodes.push_back({positions[axis], degree, 0, 0});
    }
    for (const int node : path) terms.nodes[node].end = static_cast<int>(terms.nodes.size());
    terms.nodes.back().coefficient = std::ldexp(coefficient.high, -terms.exponent);
    terms.depth = std::max(terms.depth, static_cast<int>(powers.size()));
    previous = powers;
  }
}

}  // namespace

Terms orthogonal_terms(const Polynomial& f, const Box& box, Measure measure, int max_degree,
                       double memory_limit) {
  const ProductSum& sum = f.products();
  Partial all =
      Rewriter(sum, box, measure, max_degree, memory_limit).rewrite(0, 0, sum.level(0).factor.size());
  Terms terms;
  terms.radius = sum.radius();
  round_terms(all, terms);
  build_tree(all.terms, f.dimension(), terms);
  return terms;
}

}  // namespace infimum::density
