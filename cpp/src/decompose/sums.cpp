#include "decompose/sums.hpp"

#include <algorithm>
#include <string>

#include "core/rounding.hpp"

namespace infimum::graph {
namespace {

constexpr std::size_t kMaxMinimizers = 10'000;

// The best of them, with a box around all.
Minimizer hull_of(const std::vector<Minimizer>& minimizers) {
  Minimizer best = std::ranges::min(minimizers, {}, &Minimizer::value);
  for (const Minimizer& one : minimizers) {
    for (int l = 0; l < one.box.dimension(); ++l) {
      best.box.lower[l] = std::min(best.box.lower[l], one.box.lower[l]);
      best.box.upper[l] = std::max(best.box.upper[l], one.box.upper[l]);
    }
  }
  return best;
}

}  // namespace

void IntervalSum::Floor::add(double term) {
  const double sum = rounded + term;
  errors = add_down(errors, sum_error(rounded, term, sum));
  rounded = sum;
}

// An infinite term or an overflow leaves no bound.
double IntervalSum::Floor::value() const {
  return std::isfinite(rounded) && std::isfinite(errors) ? add_down(rounded, errors) : -kInfinity;
}

IntervalSum& IntervalSum::operator+=(Interval term) {
  lower_.add(term.lower);
  negated_upper_.add(-term.upper);
  return *this;
}

Interval IntervalSum::value() const { return {lower_.value(), 0.0 - negated_upper_.value()}; }

void combine_minimizers(std::span<const PartResult> parts, double constant, const Box& box, Result& sum) {
  std::vector<std::vector<Minimizer>> choices;
  std::vector<bool> used(box.dimension());
  std::size_t count = 1;
  for (const auto& [axes, result] : parts) {
    std::vector<Minimizer>& found = choices.emplace_back(result.minimizers);
    sum.isolated = sum.isolated && result.isolated && !found.empty();
    if (found.empty()) {
      Box& whole = found.emplace_back(Minimizer{result.x, result.upper_bound, {}}).box;
      for (const int l : axes) {
        whole.lower.push_back(box.lower[l]);
        whole.upper.push_back(box.upper[l]);
      }
    }
    if (count * found.size() > kMaxMinimizers) {
      found = {hull_of(found)};
      sum.isolated = false;
      sum.message =
          "There are over " + std::to_string(kMaxMinimizers) + " minimisers, so each box holds several.";
    }
    count *= found.size();
    for (const int l : axes) used[l] = true;
  }
  for (int l = 0; l < box.dimension(); ++l)
    sum.isolated = sum.isolated && (used[l] || box.lower[l] == box.upper[l]);
  for (std::size_t number = 0; number < count; ++number) {
    Minimizer& whole = sum.minimizers.emplace_back(Minimizer{sum.x, 0, box});
    IntervalSum value({constant, constant});
    std::size_t rest = number;  // its digits are the choices, the last part's first
    for (std::size_t k = parts.size(); k-- > 0; rest /= choices[k].size()) {
      const Minimizer& pick = choices[k][rest % choices[k].size()];
      value += {pick.value, pick.value};
      for (std::size_t i = 0; i < pick.x.size(); ++i) {
        const int l = parts[k].axes[i];
        whole.x[l] = pick.x[i];
        whole.box.lower[l] = pick.box.lower[i];
        whole.box.upper[l] = pick.box.upper[i];
      }
    }
    whole.value = value.value().upper;
  }
}

}  // namespace infimum::graph
