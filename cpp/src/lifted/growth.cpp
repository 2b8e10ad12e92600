#include "lifted/growth.hpp"

#include <set>

namespace infimum::lifted {
namespace {

using Polynomial = std::map<Monomial, Rational>;

constexpr std::size_t kMaxSquareTerms = 24;
constexpr int kMaxSquareBits = 1000;
constexpr int kMaxDegree = 200;

class Nester {
 public:
  Nester(Builder& builder, int sign, const std::function<bool(int)>& is_far)
      : builder_(builder), sign_(sign), is_far_(is_far) {}

  std::optional<Form> nest(const Form& form) {
    std::set<int> far;
    done_.constant = form.constant;
    for (const auto& [column, coefficient] : form.terms) {
      const Monomial& monomial = builder_.monomial(column);
      if (!std::ranges::all_of(monomial, [&](auto factor) {
            return builder_.is_plain(factor.first) && factor.second <= kMaxDegree;
          })) {
        done_.add(column, coefficient);
        continue;
      }
      add(monomial, coefficient);
      for (const auto& [base, degree] : monomial) {
        if (is_far_(base)) far.insert(base);
      }
    }
    for (const int base : far) complete_square(base);
    separate_products();
    for (const int base : far) use_horner(base);
    if (!changed_) return std::nullopt;
    return done_ + written(rest_);
  }

 private:
  void add(const Monomial& monomial, const Rational& coefficient) {
    rest_[monomial] += coefficient;
    if (rest_[monomial].sign() == 0) rest_.erase(monomial);
  }

  Form written(const Polynomial& polynomial) {
    Form form;
    for (const auto& [monomial, coefficient] : polynomial) {
      form.add(monomial.empty() ? Form{1} : builder_.form(builder_.column(monomial)), coefficient);
    }
    return form;
  }

  // Moves factor * root^2 from the rest to what is done.
  void take_square(const Rational& factor, const Polynomial& root) {
    for (const auto& [first, p] : root) {
      for (const auto& [second, q] : root) add(first * second, -factor * p * q);
    }
    done_.add(builder_.integer_power(written(root), 2), factor);
    changed_ = true;
  }

  // a x^2 + x p = a (x + p / 2a)^2 - p^2 / 4a, if that is all there is of x.
  void complete_square(int base) {
    const auto leading = rest_.find({{base, 2}});
    if (leading == rest_.end()) return;
    const Rational a = leading->second;
    Polynomial root{{{{base, 1}}, 1}};
    for (const auto& [monomial, coefficient] : rest_) {
      const auto factor = std::ranges::find(monomial, base, &std::pair<int, int>::first);
      if (factor == monomial.end() || monomial == leading->first) continue;
      if (factor->second > 1 || coefficient.bits() > kMaxSquareBits || root.size() >= kMaxSquareTerms) return;
      Monomial others = monomial;
      std::erase(others, *factor);
      root[others] = coefficient / (2 * a);
    }
    const bool alone = root.size() == 2 && root.contains({});
    if (root.size() > 1 && (alone || a.sign() == sign_)) take_square(a, root);
  }

  // 2 u v = (u + v)^2 - u^2 - v^2 leaves the cross terms to the highest powers of each variable.
  void separate_products() {
    for (const auto& [monomial, coefficient] : Polynomial(rest_)) {
      if (monomial.size() != 2 || !is_far_(monomial[0].first) || !is_far_(monomial[1].first)) continue;
      if (degree_of(monomial[0].first) < 2 * monomial[0].second ||
          degree_of(monomial[1].first) < 2 * monomial[1].second)
        continue;
      const int agreement = coefficient.sign() * sign_;
      take_square(coefficient * Rational(agreement, 2), {{{monomial[0]}, 1}, {{monomial[1]}, agreement}});
    }
  }

  int degree_of(int base) const {
    int degree = 0;
    for (auto term = rest_.lower_bound({{base, 1}}); term != rest_.end() && term->first[0].first == base;
         ++term) {
      if (term->first.size() == 1) degree = term->first[0].second;
    }
    return degree;
  }

  void use_horner(int base) {
    std::vector<int> degrees;
    for (int degree = degree_of(base); degree > 0; --degree) {
      if (rest_.contains({{base, degree}})) degrees.push_back(degree);
    }
    if (degrees.size() < 2) return;
    degrees.push_back(0);
    Form nested;
    for (std::size_t k = 0; degrees[k] > 0; ++k) {
      nested.constant += rest_.extract({{base, degrees[k]}}).mapped();
      nested =
          builder_.product(nested, builder_.integer_power(builder_.form(base), degrees[k] - degrees[k + 1]));
    }
    done_.add(nested, 1);
    changed_ = true;
  }

  Builder& builder_;
  int sign_;
  const std::function<bool(int)>& is_far_;
  Polynomial rest_;
  Form done_;
  bool changed_ = false;
};

}  // namespace

std::optional<Form> nested_form(Builder& builder, const Form& form, int sign,
                                const std::function<bool(int)>& is_far) {
  return Nester(builder, sign, is_far).nest(form);
}

}  // namespace infimum::lifted
