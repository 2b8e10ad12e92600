#include "lifted/identities.hpp"

#include "lifted/builder.hpp"
#include "lifted/convex.hpp"
#include "lifted/growth.hpp"

namespace infimum::lifted {
namespace {

constexpr std::size_t kLongestFactor = 40;
constexpr std::size_t kLongestOwnFactor = 16;
constexpr double kFar = 1e7;

class Identities {
 public:
  Identities(Program& program, const Box& ranges) : program_(program), ranges_(ranges), builder_(program) {}

  // A sum times a column is the sum of the products of its terms with that column. Where those are at hand,
  // the bounds of the sum carry over to them (the reformulation-linearisation technique of Sherali and
  // Adams).
  void multiply_sums() {
    std::vector<std::vector<int>> partners(program_.essential);
    for (int k = 0; k < program_.essential; ++k) {
      const Column& column = program_.columns[k];
      if (!column.relaxed) continue;
      if (column.operation == Operation::multiply) partners[column.right].push_back(column.left);
      if (column.operation == Operation::multiply || is_square(column))
        partners[column.left].push_back(column.right);
    }
    std::size_t room = 2 * static_cast<std::size_t>(program_.essential);
    for (const bool equations : {true, false}) {
      for (int k = 0; k < program_.essential && room > 0; ++k) {
        if (equations != is_fixed(k)) continue;
        for (const int factor : factors_for(k, partners)) {
          if (room == 0) break;
          --room;
          multiply(k, factor);
        }
      }
    }
  }

  // Products with two multiples of one variable, as in a (1 + b) and a (1 + 2 b), share the product a b.
  void share_products() {
    std::map<std::pair<int, int>, std::vector<int>> sums;
    for (int k = 0; k < program_.essential; ++k) {
      const Column& column = program_.columns[k];
      if (column.operation != Operation::multiply) continue;
      for (const auto& [sum, factor] : {std::pair{column.left, column.right}, {column.right, column.left}}) {
        const std::vector<Term>& terms = program_.columns[sum].terms;
        if (terms.size() != 1 || !builder_.is_plain(factor) || !builder_.is_plain(terms[0].column)) continue;
        if (builder_.find(builder_.monomial(factor) * builder_.monomial(terms[0].column)) < 0)
          sums[{factor, terms[0].column}].push_back(sum);
      }
    }
    for (const auto& [pair, list] : sums) {
      for (const int sum : list.size() > 1 ? list : std::vector<int>()) multiply(sum, pair.first);
    }
  }

  // A product of powers of positive variables is the exponential of a sum of logarithms, which is often
  // tighter.
  void take_logarithms() {
    std::vector<bool> outermost(program_.essential);
    for (int k = 0; k < program_.essential; ++k) {
      if (is_row(k) || k == program_.objective) outermost[k] = true;
      if (!builder_.is_positive(k))
        for_operands(program_.columns[k], [&](int operand) { outermost[operand] = true; });
    }
    for (int k = 0; k < program_.essential; ++k) {
      const Column& column = program_.columns[k];
      if (!outermost[k] || !column.relaxed || !builder_.is_positive(k) ||
          (column.operation != Operation::multiply && column.operation != Operation::divide))
        continue;
      if (column.left < program_.dimension && column.right < program_.dimension &&
          column.operation == Operation::multiply)
        continue;
      const Form logarithm = builder_.logarithm(k);
      if (logarithm.terms.size() > 1) equate(k, builder_.apply(Operation::exp, logarithm, logarithm));
    }
  }

  // x^n exp(a) is (x / exp(-a / n))^n, whose relaxation shows that the exponential wins on an infinite range.
  void divide_by_exponentials() {
    for (int k = 0; k < program_.essential; ++k) {
      Monomial monomial = builder_.monomial(k);
      if (monomial.size() != 2 || !builder_.is_small(k)) continue;
      if (program_.columns[monomial[0].first].operation == Operation::exp)
        std::swap(monomial[0], monomial[1]);
      const auto [base, n] = monomial[0];
      const Column& exponential = program_.columns[monomial[1].first];
      if (exponential.operation != Operation::exp || !is_far(base)) continue;
      const Form exponent = Rational(-monomial[1].second, n) * builder_.form(exponential.left);
      const Form divisor = builder_.apply(Operation::exp, exponent, exponent);
      equate(k, builder_.integer_power(builder_.quotient(builder_.form(base), divisor), n));
    }
  }

  // x log(x / y) is y times q log q for q = x / y, and so for a constant y.
  void expose_entropies() {
    for (int k = 0; k < program_.essential; ++k) {
      const graph::Node product = program_.columns[k];
      if (product.operation != Operation::multiply ||
          program_.columns[product.right].operation != Operation::log)
        continue;
      const int q = program_.columns[product.right].left;
      const Column& ratio = program_.columns[q];
      Form divisor;
      if (ratio.operation == Operation::divide && ratio.left == product.left &&
          builder_.is_plain(ratio.right) && builder_.is_small(k)) {
        divisor = builder_.form(ratio.right);
      } else if (ratio.terms.size() == 1 && ratio.terms[0].column == product.left &&
                 ratio.offset.exact.sign() == 0) {
        divisor.constant = ratio.terms[0].coefficient.exact.inverse();
      } else {
        continue;
      }
      equate(k,
             builder_.product(divisor, builder_.form(builder_.column(Monomial{{q, 1}, {product.right, 1}}))));
    }
  }

  void nest_polynomials() {
    for (int k = 0; k < program_.essential; ++k) {
      if (!program_.columns[k].is_sum()) continue;
      const int sign = k == program_.objective || program_.start.lower[k] == -kInfinity ? 1 : -1;
      const auto nested = nested_form(builder_, builder_.form(k), sign,
                                      [&](int base) { return base < program_.essential && is_far(base); });
      if (nested) equate(k, *nested);
    }
  }

  void square_convex_quadratics() {
    for (int k = 0; k < program_.essential; ++k) {
      const bool pressed_down = k == program_.objective || program_.start.upper[k] < kInfinity;
      const bool pressed_up = program_.start.lower[k] > -kInfinity;
      // An equation may well be pressed one way only, as one that defines the objective is.
      for (const int sign : {1, -1}) {
        if (!program_.columns[k].is_sum() || !(sign > 0 ? pressed_down : pressed_up)) continue;
        std::optional<SumOfSquares> parts = as_squares(builder_, program_, builder_.form(k), sign);
        if (!parts) continue;
        if (!parts->remainder.is_constant()) {
          const int remainder = builder_.column(parts->remainder);
          program_.columns[remainder].opaque =
              program_.columns[remainder].is_sum() && remainder >= program_.essential;
          parts->squares.add(remainder, 1);
        }
        const std::size_t known = zeros_.size();
        equate(k, parts->squares);
        if (zeros_.size() > known && pressed_down != pressed_up) program_.columns[k].identity = zeros_.back();
        break;
      }
    }
  }

  // Marks what the objective, the rows and the identities so far depend on in a linear program.
  void mark_relaxed() {
    std::vector<int> pending = zeros_;
    pending.push_back(program_.objective);
    for (const Row& row : program_.rows) pending.push_back(row.column);
    for (int k = 0; k < program_.size(); ++k) program_.columns[k].relaxed = k < program_.dimension;
    while (!pending.empty()) {
      Column& column = program_.columns[pending.back()];
      pending.pop_back();
      if (std::exchange(column.relaxed, true) || column.opaque || (column.is_sum() && column.identity >= 0))
        continue;
      for_operands(column, [&](int operand) { pending.push_back(operand); });
    }
    marked_ = program_.size();
  }

  // Drops what was made on the way, and fixes each identity's column at zero.
  void finish() {
    for (int k = marked_; k < program_.size(); ++k) program_.columns[k].relaxed = false;
    std::vector<bool> kept(program_.size());
    for (const int k : zeros_) kept[k] = true;
    const std::vector<int> moved = prune(program_, program_.essential, std::move(kept));
    program_.start.lower.resize(program_.size(), -kInfinity);
    program_.start.upper.resize(program_.size(), kInfinity);
    for (Column& column : program_.columns)
      column.identity = column.identity < 0 ? -1 : moved[column.identity];
    for (const int k : zeros_) {
      program_.start.lower[moved[k]] = std::max(program_.start.lower[moved[k]], 0.0);
      program_.start.upper[moved[k]] = std::min(program_.start.upper[moved[k]], 0.0);
    }
  }

 private:
  static bool is_square(const Column& column) {
    return column.operation == Operation::integer_power && column.integer == 2;
  }
  bool is_row(int k) const {
    return program_.start.lower[k] > -kInfinity || program_.start.upper[k] < kInfinity;
  }
  bool is_fixed(int k) const { return program_.start.upper[k] <= up(program_.start.lower[k]); }
  bool is_far(int k) const { return !(ranges_.upper[k] - ranges_.lower[k] < kFar); }

  // The columns by which a sum is worth multiplying, given each column's partners in products.
  std::vector<int> factors_for(int k, const std::vector<std::vector<int>>& partners) const {
    const Column& sum = program_.columns[k];
    if (!sum.is_sum() || sum.terms.size() > kLongestFactor || !sum.relaxed || sum.identity >= 0 ||
        !builder_.is_small(k))
      return {};
    std::map<int, std::size_t> counts;
    for (const Term& term : sum.terms) {
      for (const int partner : partners[term.column]) ++counts[partner];
    }
    // A variable times its own linear equation, as on a simplex, is worth a few new products.
    const bool short_equation = is_fixed(k) && sum.terms.size() <= kLongestOwnFactor && !sum.terms.empty() &&
                                sum.terms.back().column < program_.dimension;
    std::vector<int> factors;
    for (const auto& [factor, count] : counts) {
      const bool own = short_equation && std::ranges::count(sum.terms, factor, &Term::column) > 0;
      const bool product_exists = std::ranges::count(partners[k], factor) > 0;
      if ((count < sum.terms.size() && !own) || (!product_exists && (!is_row(k) || sum.terms.size() == 1)))
        continue;
      if (!program_.columns[factor].is_sum() && builder_.is_small(factor)) factors.push_back(factor);
    }
    return factors;
  }

  void vanishes(const Form& form) {
    if (!form.is_constant()) zeros_.push_back(builder_.column(form));
  }

  void multiply(int sum, int factor) {
    const int first_new = program_.size();
    const Form other = builder_.form(factor);
    const Form terms = builder_.form(sum);
    Form expanded = terms.constant * other;
    for (const auto& [column, coefficient] : terms.terms)
      expanded.add(builder_.product(builder_.form(column), other), coefficient);
    const Form product = builder_.product(terms, other);
    const std::size_t known = zeros_.size();
    vanishes(expanded - product);
    const int column = product.terms.begin()->first;
    const bool plain =
        program_.columns[column].operation == Operation::multiply && !expanded.terms.contains(column);
    if (zeros_.size() > known && column >= first_new && plain)
      program_.columns[column].identity = zeros_.back();
  }

  // The column's own range must reach the other form, so it is taken as one term.
  void equate(int column, Form form) {
    form.add(column, -1);
    vanishes(form);
  }

  Program& program_;
  const Box& ranges_;
  Builder builder_;
  std::vector<int> zeros_;
  int marked_ = 0;
};

}  // namespace

void add_identities(Program& program, const Box& ranges) {
  Identities identities(program, ranges);
  identities.square_convex_quadratics();
  identities.mark_relaxed();
  identities.multiply_sums();
  identities.share_products();
  identities.take_logarithms();
  identities.divide_by_exponentials();
  identities.expose_entropies();
  identities.mark_relaxed();
  identities.nest_polynomials();
  identities.finish();
}

}  // namespace infimum::lifted
