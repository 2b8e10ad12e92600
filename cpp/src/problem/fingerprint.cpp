#include "problem/fingerprint.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <set>

#include "problem/functions.hpp"
#include "problem/sha256.hpp"
#include "problem/text.hpp"

namespace infimum {
namespace {

using Words = std::vector<std::string>;

std::string joined(const Words& words, char separator) {
  std::string text;
  for (const std::string& word : words) text += word + separator;
  if (!text.empty()) text.pop_back();
  return text;
}

std::string digest(const Words& words) { return sha256(joined(words, ' ')); }

std::string hexadecimal(const Integer& number) {
  constexpr int kDigits = 15;
  if (number.sign() < 0) return '-' + hexadecimal(-number);
  if (number.bits() > 4 * kDigits) {
    const auto [high, low] = divide(number, Integer(1) << 4 * kDigits);
    const std::string last = hexadecimal(low);
    return hexadecimal(high) + std::string(kDigits - last.size(), '0') + last;
  }
  std::array<char, kDigits> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + kDigits, number.small(), 16).ptr};
}

std::string word(const Rational& value) {
  return hexadecimal(value.numerator()) + '/' + hexadecimal(value.denominator());
}

std::string word(double value) {
  if (std::isinf(value)) return value > 0 ? "inf" : "-inf";
  return word(Rational::of(value));
}

Words with_ends(Words words, const Box& box) {
  for (int l = 0; l < box.dimension(); ++l)
    words.insert(words.end(), {word(box.lower[l]), word(box.upper[l])});
  return words;
}

// Repeated indices add up exactly, and zeros are left out.
class TermDigest {
 public:
  void add(const Words& index, double coefficient) { sums_[joined(index, ',')] += Rational::of(coefficient); }
  void add(std::span<const int> row, int sign, double coefficient) {
    Words index;
    for (const int entry : row) index.push_back(std::to_string(sign * entry));
    add(index, coefficient);
  }

  std::string value() const {
    Words words;
    for (const auto& [index, sum] : sums_) {
      if (sum.sign() != 0) words.push_back(index + ':' + word(sum));
    }
    return digest(words);
  }

 private:
  std::map<std::string, Rational> sums_;
};

std::string digest_of(const Polynomial& f) {
  const std::size_t d = f.dimension();
  TermDigest terms;
  for (std::size_t k = 0; k < f.coefficients().size(); ++k) {
    terms.add(std::span(f.indices()).subspan(k * d, d), 1, f.coefficients()[k]);
  }
  if (f.basis() == Basis::monomial) return digest({"monomial", terms.value()});
  const Box standard{std::vector(d, -1.0), std::vector(d, 1.0)};
  return digest(with_ends({"chebyshev", terms.value()}, f.domain().lower.empty() ? standard : f.domain()));
}

// cos(-u) = cos u and sin(-u) = -sin u: the first frequency other than zero is made positive.
std::string digest_of(const FourierPolynomial& f) {
  const std::size_t d = f.dimension();
  TermDigest cosines;
  TermDigest sines;
  for (std::size_t k = 0; k < f.cosines().size(); ++k) {
    const auto row = std::span(f.indices()).subspan(k * d, d);
    const auto first = std::ranges::find_if(row, [](int frequency) { return frequency != 0; });
    const int sign = first == row.end() ? 0 : std::clamp(*first, -1, 1);
    cosines.add(row, sign, f.cosines()[k]);
    sines.add(row, sign, sign * f.sines()[k]);
  }
  return digest({"fourier", cosines.value(), sines.value()});
}

std::string digest_of(const KernelMixture& f) {
  const std::size_t d = f.dimension();
  TermDigest terms;
  for (std::size_t k = 0; k < f.weights().size(); ++k) {
    Words anchor;
    for (const double z : std::span(f.anchors()).subspan(k * d, d)) {
      anchor.push_back(word(Rational::of(z) - Rational::of(std::floor(z))));
    }
    terms.add(anchor, f.weights()[k]);
  }
  return digest({"kernel-mixture", word(f.constant()), word(f.scale()), terms.value()});
}

std::string digest_of(const graph::ExactGraph& formula) {
  using enum graph::Operation;
  Words digests;
  for (int k = 0; k < formula.size(); ++k) {
    const graph::OperationTraits& kind = graph::traits(formula.operation(k));
    Words words{std::string(kind.name)};
    for (const int a : formula.operands(k)) words.push_back(digests[a]);
    if (kind.commutative) std::sort(words.begin() + 1, words.end());
    if (const Rational* value = formula.rational(k)) {
      words.push_back(word(*value));
    } else if (kind.operation == constant) {
      words = {"pi"};
    } else if (kind.operation == variable || kind.operation == integer_power) {
      words.push_back(word(Rational(formula.integer(k))));
    }
    digests.push_back(digest(words));
  }
  return digests.back();
}

std::string digest_of_objective(const Function& function) {
  if (const Series* series = saved_as_series(function)) {
    if (const auto* f = dynamic_cast<const Polynomial*>(series)) return digest_of(*f);
    if (const auto* f = dynamic_cast<const FourierPolynomial*>(series)) return digest_of(*f);
    if (const auto* f = dynamic_cast<const KernelMixture*>(series)) return digest_of(*f);
  }
  return digest_of(*as_graph(function));
}

}  // namespace

std::string fingerprint(const Problem& problem) {
  Words words{"problem", digest_of_objective(*problem.objective),
              digest(with_ends({"bounds"}, problem.bounds))};
  for (const Constraint& constraint : problem.constraints) {
    words.push_back(digest({relation_text(constraint), digest_of(*as_graph(*constraint.function))}));
  }
  std::sort(words.begin() + 3, words.end());
  Words integers{"integers"};
  for (const int axis : std::set(problem.integers.begin(), problem.integers.end())) {
    integers.push_back(std::to_string(axis));
  }
  if (!problem.integers.empty()) words.push_back(digest(integers));
  return digest(words);
}

}  // namespace infimum
