#include "squares/sheet.hpp"

#include <array>

#include "arithmetic/twofold.hpp"

namespace checker::squares {
namespace {

constexpr size_t kMostShared = 6;
constexpr size_t kBlock = 16;  // rows that are added up in binary64

}  // namespace

Sheet::Sheet(const Model& model)
    : model_(model), forms_(model), axes_(model.others.size()), factors_(terms() - 1, 1) {
  std::vector<uint64_t> uses(terms());
  for (size_t i = 0; i < model.terms.size(); ++i) uses[i % terms()] |= model.uses[model.terms[i]];
  for (size_t column = 0; column < 2 * terms(); ++column) owners_.push_back(column / 2);
  for (size_t l = 0; l < axes_.size(); ++l) {
    size_t users = ((uses.front() | uses.back()) >> l) % 2;
    for (size_t j = 0; j < terms(); ++j) {
      if ((uses[j] >> l) % 2 == 0) continue;
      axes_[l].slopes.push_back({j, l, width()});
      owners_.push_back(j);
      users += static_cast<size_t>(j > 0 && j + 1 < terms());
    }
    axes_[l].shared = users > 1 && shared_ < kMostShared;
    shared_ += static_cast<size_t>(axes_[l].shared);
  }
  numbers_.resize(model.rows * (model.terms.size() / terms()) * width());
}

// Where this square is below the goal, |n| <= sqrt(goal s). False if that leaves no a_j.
bool Sheet::narrow_factors(const size_t* steps, size_t row, double goal) {
  const auto range = [&](size_t j) { return forms_.at(steps[j], row).range; };
  const double most = sqrt(Interval(0, mul_up(goal, range(terms() - 1).hi))).hi;
  for (size_t j = 1; j < factors_.size(); ++j) {
    if (range(j).holds(0)) continue;
    Interval product(-most, most);
    for (size_t k = 0; k < factors_.size(); ++k) product -= k == j ? 0 : factors_[k] * range(k);
    factors_[j] = meet(factors_[j], product / range(j));
    if (factors_[j].empty()) return false;
  }
  return true;
}

// Writes one square's row, and returns a lower bound on that square. An unbounded square becomes 0.
double Sheet::write(const size_t* steps, size_t row, double* out) {
  Interval n = 0;
  double total = 0;
  std::array<bool, 66> flat{};
  for (size_t j = 0; j < terms(); ++j) {
    Form form = forms_.at(steps[j], row);
    if (j + 1 < terms()) n += j == 0 ? form.range : times(factors_[j], form.range);
    flat[j] = j + 1 < terms() && form.error > 0.77 * (form.range.hi / 2 - form.range.lo / 2);
    if (flat[j]) form.flatten(0);
    const double size = std::abs(form.centre) + form.reach;
    out[2 * j] = form.centre;
    out[2 * j + 1] = form.error + (kBlock + 6) * kUnit * size + kTiny;  // covers `add_up_columns`
    total += size;
  }
  for (const Axis& axis : axes_) {
    for (const auto [j, l, column] : axis.slopes)
      out[column] = flat[j] ? 0 : forms_.at(steps[j], row).slopes[l];
  }
  if (!(total < 0x1p336)) std::fill_n(out, width(), 0.0);
  const double least = abs(n).lo, s = forms_.at(steps[terms() - 1], row).range.hi;
  const double squared = times(least, least).lo;
  return s == 1 ? squared : div_down(squared, s);
}

bool Sheet::fill(const Sides& box, double goal, bool narrow) {
  if (goal <= 0 || model_.nowhere_defined) return true;
  for (size_t j = 1; j < factors_.size(); ++j) factors_[j] = box[model_.linear[j - 1]];
  double* out = numbers_.data();
  double sum = 0;
  for (size_t first = 0; first < model_.rows && sum < goal; first += forms_.chunk()) {
    const size_t count = std::min(forms_.chunk(), model_.rows - first);
    if (!forms_.evaluate(box, first, count)) return true;
    double part = 0;
    for (size_t row = 0; row < count; ++row) {
      for (size_t i = 0; i < model_.terms.size(); i += terms(), out += width()) {
        if (narrow && !narrow_factors(&model_.terms[i], row, goal)) return true;
        part = add_down(part, write(&model_.terms[i], row, out));
      }
    }
    sum = add_down(sum, part);
  }
  return sum >= goal;
}

// The columns of s are weighted by v^2, the errors of a phi by |v|, and the others by v. Each product is
// rounded at most kBlock + 2 times. As v is 0 or at least 2^-300, what underflows is far below those
// roundings.
void Sheet::add_up_columns(std::span<const double> multipliers, std::vector<double>& sums) const {
  std::vector<Twofold> totals(width());
  std::array<std::array<double, kBlock>, 3> weights{};
  for (size_t first = 0; first < height(); first += kBlock) {
    const size_t count = std::min(kBlock, height() - first);
    for (size_t i = 0; i < count; ++i) {
      const double v = weights[0][i] =
          std::abs(multipliers[first + i]) >= 0x1p-300 ? multipliers[first + i] : 0;
      weights[1][i] = std::abs(v);
      weights[2][i] = v * v;
    }
    for (size_t column = 0; column < width(); ++column) {
      const auto& weight = weights[owner(column) + 1 == terms() ? 2 : column < 2 * terms() ? column % 2 : 0];
      double sum = 0;
      for (size_t i = 0; i < count; ++i) sum += weight[i] * row(first + i)[column];
      totals[column] = totals[column] + Twofold{sum};
    }
  }
  sums.clear();
  for (const Twofold total : totals) sums.push_back(total.high);
}

// n^2 / s >= 2 v n - v^2 s for any v. Summed over the rows, the right side is at least
// 2 sum_j a_j (S_j + G_j . t +- E_j), where v^2 s / -2 counts towards j = 0. That is affine in each t_l, so
// it is least at a corner.
double Sheet::bound(std::span<const double> multipliers, std::vector<double>& sums) const {
  add_up_columns(multipliers, sums);
  if (!std::ranges::all_of(sums, [](double sum) { return std::isfinite(sum); })) return -kInfinity;
  const size_t last = terms() - 1;
  Values fixed, rates;
  for (size_t j = 0; j < last; ++j)
    fixed.push_back(sums[2 * j] + Interval(-sums[2 * j + 1], sums[2 * j + 1]));
  fixed[0] -= (Interval(sums[2 * last]) + sums[2 * last + 1]) / 2;
  for (const Axis& axis : axes_) {
    Values own(last);
    for (const auto [j, l, column] : axis.slopes)
      own[j % last] += j == last ? Interval(sums[column]) / -2 : sums[column];
    if (axis.shared) rates.insert(rates.end(), own.begin(), own.end());
    for (size_t j = 0; j < last && !axis.shared; ++j) fixed[j] += Interval(-own[j].size(), own[j].size());
  }
  double least = kInfinity;
  for (size_t corner = 0; corner < size_t{1} << shared_; ++corner) {
    double total = 0;
    for (size_t j = 0; j < last; ++j) {
      Interval rate = fixed[j];
      for (size_t l = 0; l < shared_; ++l)
        rate += (corner >> l) % 2 == 0 ? rates[l * last + j] : -rates[l * last + j];
      total = add_down(total, lowest_product(factors_[j], rate));
    }
    least = std::min(least, mul_down(2, total));
  }
  return least;
}

}  // namespace checker::squares
