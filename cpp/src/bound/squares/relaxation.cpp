#include "bound/squares/relaxation.hpp"

#include <bit>
#include <numeric>

namespace infimum::fitting {
namespace {

constexpr std::size_t kMaxSharedAxes = 6;
// Sums over the rows are added up in groups of this many chunks.
constexpr std::size_t kChunksPerGroup = 32;
constexpr int kMaxNewtonSteps = 12;
// The relaxation overstates the errors. Then v need not be exact for the far end of a wide range to be
// harmless.
constexpr double kCaution = 1.01;

}  // namespace

Relaxation::Relaxation(const Model& model, Record& records)
    : model_(model),
      form_(model.cleared()),
      records_(records),
      width_(width(model)),
      factors_(static_cast<int>(model.linear().size()) + 1),
      ranges_(factors_, {1, 1}),
      chords_(factors_) {
  // The roundings on any path from a number of a record to the result of prove().
  const std::size_t chunks = model.chunks().size();
  const std::size_t in_chunk = std::min<std::size_t>(model.rows(), kChunk) / 2 + 4;
  const std::size_t across = std::min(chunks, kChunksPerGroup) + chunks / kChunksPerGroup;
  rounding_ = gamma(static_cast<double>(in_chunk + across + 2 * model.dimension() + 10));
  choose_unknowns();
  scratch_ = Record(std::max<std::size_t>(form_.work, unknowns_.size() + 1));
  for (int j = 0; j < std::ssize(form_.terms); ++j) {
    const Term& term = form_.terms[j];
    const int dual = form_.width + (j < factors_ ? kDual : kDualSquare);
    dots_.push_back({term.first, dual, 1});
    if (j < factors_) dots_.push_back({term.first + 1, form_.width + kDualSize, 1});
    for (int k = 0; k < std::popcount(term.axes); ++k) dots_.push_back({term.first + 2 + 2 * k, dual, 1});
  }
  if (!form_.has_denominator) dots_.push_back({form_.width + kDual, form_.width + kDual, 1});
  sums_.resize(width_);
  costs_.resize(width_);
}

void Relaxation::choose_unknowns() {
  for (int j = 1; j < factors_; ++j) unknowns_.push_back({j, -1, form_.terms[j].first});
  const Term none;
  const Term& denominator = form_.has_denominator ? form_.terms.back() : none;
  for (int l = 0; l < model_.dimension(); ++l) {
    const auto column = [&](const Term& term) { return has_axis(term.axes, l) ? slope_column(term, l) : -1; };
    Unknown offset{0, l, column(form_.terms[0]), column(denominator)};
    const bool direct = offset.centre >= 0 || offset.scale >= 0;
    int users = direct ? 1 : 0;
    for (int j = 1; j < factors_; ++j) users += has_axis(form_.terms[j].axes, l) ? 1 : 0;
    const bool shared = users > 1 && shared_.size() < kMaxSharedAxes;
    const int partner = shared ? static_cast<int>(unknowns_.size()) : -1;
    if (shared) offset.shared = static_cast<int>(shared_.size());
    if (shared) shared_.push_back(l);
    if (shared || direct) unknowns_.push_back(offset);
    for (int j = 1; j < factors_; ++j) {
      if (has_axis(form_.terms[j].axes, l))
        unknowns_.push_back({j, l, column(form_.terms[j]), -1, partner, offset.shared});
    }
  }
}

double Relaxation::bound(const Box& box, double goal, double tolerance, std::vector<double>& x) {
  if (model_.defined() == graph::Defined::nowhere) return kInfinity;
  const std::vector<Chunk>& chunks = model_.chunks();
  double by_ranges = 0;
  for (std::size_t k = 0; k < chunks.size(); ++k) {
    const Job job = model_.job(form_, chunks[k], scratch_.column(0), record(k));
    by_ranges += fit_kernels().enclose(job, box.lower.data(), box.upper.data(), rounding_);
    if (by_ranges == kInfinity) return kInfinity;
  }
  work_ += 4 * model_.cost();
  by_ranges *= 1 - gamma(static_cast<double>(chunks.size() + kChunk));
  if (by_ranges >= goal) return by_ranges;
  start(box, x);
  lower_ = iterate(goal, tolerance);
  for (int j = 1; j < factors_; ++j) x[form_.terms[j].parameter] = z_[j - 1];
  for (int l = 0; l < box.dimension(); ++l) {
    if (std::ranges::binary_search(model_.linear(), l)) continue;
    const double share = 0.5 + 0.5 * consistent_offset(l);
    x[l] = std::clamp((1 - share) * box.lower[l] + share * box.upper[l], box.lower[l], box.upper[l]);
  }
  return std::max(by_ranges, lower_);
}

void Relaxation::start(const Box& box, const std::vector<double>& x) {
  for (int j = 1; j < factors_; ++j) {
    const int l = form_.terms[j].parameter;
    const auto [lower, upper] = ranges_[j] = {box.lower[l], box.upper[l]};
    const double slope =
        lower >= 0 ? 1 : (upper <= 0 ? -1 : (0.5 * upper + 0.5 * lower) / (0.5 * upper - 0.5 * lower));
    chords_[j] = {std::abs(lower) - slope * lower, slope};
  }
  z_.clear();
  for (const Unknown& unknown : unknowns_) {
    const int j = unknown.term;
    const int l = unknown.axis;
    const double a = j == 0 ? 1 : std::clamp(x[form_.terms[j].parameter], ranges_[j].lower, ranges_[j].upper);
    const double t = l < 0 ? 1 : (2 * x[l] - box.lower[l] - box.upper[l]) / (box.upper[l] - box.lower[l]);
    z_.push_back(std::isfinite(t) ? a * std::clamp(t, -1.0, 1.0) : 0);
  }
  curvatures_.assign(z_.size(), 1.0);
}

// The relaxation's value at z. Leaves v in the records, and its sums with their columns in sums_. Given the
// change since the last call, it only adds that: then the rounding of large terms that cancel stays the
// same from step to step, and v can become orthogonal to a column to its own last digits.
double Relaxation::weigh(const std::vector<double>& z, const std::vector<double>* change) {
  const int shrunk = form_.width;
  entries_.assign(1, {change != nullptr ? shrunk + kValue : form_.terms[0].first, -1, 1});
  for (std::size_t k = 0; k < z.size(); ++k) {
    const double weight = change != nullptr ? (*change)[k] : z[k];
    if (unknowns_[k].centre >= 0) entries_.push_back({unknowns_[k].centre, -1, weight});
  }
  const int values = static_cast<int>(entries_.size());
  for (int j = 0; j < factors_; ++j)
    entries_.push_back({form_.terms[j].first + 1, -1, kCaution * size_of(j, j == 0 ? 1 : z[j - 1])});
  if (form_.has_denominator) entries_.push_back({form_.terms.back().first, -1, 1});
  for (std::size_t k = 0; k < z.size(); ++k) {
    if (unknowns_[k].scale >= 0) entries_.push_back({unknowns_[k].scale, -1, z[k]});
  }
  const int scales = static_cast<int>(entries_.size()) - values - factors_;

  const Kernels& kernels = fit_kernels();
  const std::vector<Chunk>& chunks = model_.chunks();
  double value = 0;
  totals_.assign(dots_.size(), 0.0);
  partial_.assign(dots_.size(), 0.0);
  for (std::size_t k = 0; k < chunks.size(); ++k) {
    double* columns = record(k);
    double* out = columns + shrunk * kChunk;
    const int rows = chunks[k].rows;
    kernels.combine(columns, rows, entries_.data(), values, out + kValue * kChunk);
    kernels.combine(columns, rows, &entries_[values], factors_, out + kRadius * kChunk);
    if (scales > 0)
      kernels.combine(columns, rows, &entries_[values + factors_], scales, out + kScale * kChunk);
    value += kernels.shrink(out, rows, scales > 0);
    kernels.add_dots(columns, rows, dots_.data(), static_cast<int>(dots_.size()), partial_.data());
    if ((k + 1) % kChunksPerGroup != 0 && k + 1 != chunks.size()) continue;
    for (std::size_t i = 0; i < dots_.size(); ++i) totals_[i] += std::exchange(partial_[i], 0.0);
  }
  for (std::size_t i = 0; i < dots_.size(); ++i) sums_[dots_[i].column] = totals_[i];
  work_ += (model_.rows() + 64) * (dots_.size() + 8) / 3;
  return std::isfinite(value) ? value : kInfinity;
}

// The errors in the records cover the rounding of all that is added up here and in weigh().
double Relaxation::prove() const {
  const auto sum = [&](int column) { return column < 0 ? 0 : sums_[column]; };
  const double squares = form_.has_denominator ? sums_[form_.terms.back().first]
                                               : sums_[form_.width + kDual] * (1 + 2 * rounding_);
  std::array<double, 65> slopes;
  std::array<double, 65> errors;
  double least = kInfinity;
  for (Axes corner = 0; corner < Axes{1} << shared_.size(); ++corner) {
    for (int j = 0; j < factors_; ++j) {
      slopes[j] = sums_[form_.terms[j].first];
      errors[j] = sums_[form_.terms[j].first + 1] + kUnderflow;
    }
    for (const Unknown& unknown : unknowns_) {
      if (unknown.axis < 0) continue;
      const double rate = sum(unknown.centre) - 0.5 * sum(unknown.scale);
      if (unknown.shared < 0) {
        errors[unknown.term] += std::abs(rate);
      } else {
        slopes[unknown.term] += has_axis(corner, unknown.shared) ? rate : -rate;
      }
    }
    double total = -0.5 * squares - 0x1p-600;  // The latter is for v^2 that underflow.
    for (int j = 0; j < factors_; ++j) {
      const auto at = [&](double a) { return a * slopes[j] - std::abs(a) * errors[j]; };
      if (!std::isfinite(slopes[j] + errors[j])) return -kInfinity;
      const double first = at(ranges_[j].lower);
      const double second = at(ranges_[j].upper);
      if (std::isnan(first) || std::isnan(second)) return -kInfinity;
      total += std::min(first, second);
    }
    if (!std::isfinite(2 * total)) return -kInfinity;
    least = std::min(least, 2 * total);
  }
  return least;
}

// Half the gradient and half the Hessian, of the rows whose errors do not reach zero.
void Relaxation::differentiate() {
  const int n = static_cast<int>(unknowns_.size());
  const int shrunk = form_.width;
  gradient_.assign(n, 0.0);
  entries_.clear();
  starts_.assign(1, 0);
  for (int k = 0; k < n; ++k) {
    const Unknown& unknown = unknowns_[k];
    if (unknown.centre >= 0) {
      gradient_[k] = sums_[unknown.centre];
      entries_.push_back({unknown.centre, shrunk + kWeight, 1});
    }
    if (unknown.axis < 0) {
      const double rate = -kCaution * chords_[unknown.term].second;
      gradient_[k] += rate * sums_[unknown.centre + 1];
      entries_.push_back({unknown.centre + 1, shrunk + kSignedWeight, rate});
    }
    if (unknown.scale >= 0) {
      gradient_[k] -= 0.5 * sums_[unknown.scale];
      entries_.push_back({unknown.scale, shrunk + kDualWeight, -1});
    }
    starts_.push_back(static_cast<int>(entries_.size()));
  }
  hessian_.assign(static_cast<std::size_t>(n) * n, 0.0);
  const Kernels& kernels = fit_kernels();
  for (std::size_t c = 0; c < model_.chunks().size(); ++c) {
    const int rows = model_.chunks()[c].rows;
    for (int k = 0; k < n; ++k) {
      kernels.combine(record(c), rows, entries_.data() + starts_[k], starts_[k + 1] - starts_[k],
                      scratch_.column(k));
    }
    kernels.add_gram(scratch_.column(0), rows, n, hessian_.data());
  }
  for (int k = 0; k < n; ++k) curvatures_[k] = hessian_[k * (n + 1)];
  work_ += (model_.rows() + 64) * n * (n + 8) / 12;
}

// Newton's step within the constraints, where crossing a variable's whole range costs `damping`.
bool Relaxation::find_direction(double damping) {
  differentiate();
  const int n = static_cast<int>(unknowns_.size());
  inequalities_.clear();
  for (int k = 0; k < n; ++k) {
    const Unknown& unknown = unknowns_[k];
    const Interval range = range_of(unknown);
    const double width = range.upper - range.lower;
    hessian_[k * (n + 1)] += width > 0 ? damping / width / width : 1;
    if (unknown.term == 0 || unknown.axis < 0) {
      inequalities_.push_back({z_[k] - range.lower, {k}, {1}});
      inequalities_.push_back({range.upper - z_[k], {k}, {-1}});
      continue;
    }
    const int a = unknown.term - 1;
    const int t = unknown.partner;
    const auto [lower, upper] = ranges_[unknown.term];
    for (const double sign : {1.0, -1.0}) {
      if (t < 0) {
        inequalities_.push_back(
            {size_of(unknown.term, z_[a]) + sign * z_[k], {a, k}, {chords_[unknown.term].second, sign}});
        continue;
      }
      // (a - lower) (1 +- t) >= 0 and (upper - a) (1 +- t) >= 0
      inequalities_.push_back(
          {z_[a] - lower + sign * (z_[k] - lower * z_[t]), {a, k, t}, {1, sign, -sign * lower}});
      inequalities_.push_back(
          {upper - z_[a] + sign * (upper * z_[t] - z_[k]), {a, k, t}, {-1, -sign, sign * upper}});
    }
  }
  work_ += 500 + 2 * n * n * n;
  if (!qp_.solve(hessian_.data(), n, gradient_, inequalities_)) return false;
  direction_ = qp_.point();
  for (int k = 0; k < n; ++k) {
    const Interval range = range_of(unknowns_[k]);
    direction_[k] = std::clamp(direction_[k], range.lower - z_[k], range.upper - z_[k]);
  }
  return true;
}

Interval Relaxation::range_of(const Unknown& unknown) const {
  const double size = magnitude(ranges_[unknown.term]);
  return unknown.axis < 0 ? ranges_[unknown.term] : Interval{-size, size};
}

double Relaxation::iterate(double goal, double tolerance) {
  value_ = weigh(z_, nullptr);
  double lower = prove();
  const auto settled = [&](int steps) {
    const double gap = value_ - std::max(lower, 0.0);
    return lower >= goal || (value_ < goal && (steps > 0 || value_ == 0) && gap <= 0.5 * (goal - value_));
  };
  for (int steps = 0; steps < kMaxNewtonSteps && !settled(steps) && !z_.empty(); ++steps) {
    const double stake = goal < kInfinity ? std::min(std::abs(value_ - goal), goal) : value_;
    if (!find_direction(1e-3 * std::max(stake, tolerance))) break;
    const double slope = 2 * std::inner_product(gradient_.begin(), gradient_.end(), direction_.begin(), 0.0);
    trial_.resize(z_.size());
    change_.resize(z_.size());
    double value = value_;
    for (double length = 1, last = 0;;) {
      for (std::size_t k = 0; k < z_.size(); ++k) {
        const Interval range = range_of(unknowns_[k]);
        trial_[k] = std::clamp(z_[k] + length * direction_[k], range.lower, range.upper);
        change_[k] = (length - last) * direction_[k];
      }
      value = weigh(trial_, value < 100 * goal && steps > 0 ? &change_ : nullptr);
      lower = std::max(lower, prove());
      if (lower >= goal || value <= value_ * (1 + 1e-13) || length < 1e-3 || !(slope < 0)) break;
      last = length;
      length *= std::clamp(-0.5 * slope * length / (value - value_ - slope * length), 0.1, 0.6);
    }
    const bool stuck = !(value < value_ * (1 - 1e-15)) && steps > 2;
    value_ = value;
    z_.swap(trial_);
    if (stuck) break;
  }
  return lower;
}

// The t that best agrees with the products.
double Relaxation::consistent_offset(int axis) const {
  double moment = 0;
  double mass = 0;
  for (std::size_t k = 0; k < z_.size(); ++k) {
    if (unknowns_[k].axis != axis) continue;
    const double a = unknowns_[k].term == 0 ? 1 : z_[unknowns_[k].term - 1];
    moment += curvatures_[k] * a * z_[k];
    mass += curvatures_[k] * a * a;
  }
  return std::isfinite(moment / mass) ? std::clamp(moment / mass, -1.0, 1.0) : 0;
}

// What each error and each blame costs, for a parameter of size 1. No row
// counts for more than `cap`.
void Relaxation::price_errors(double cap) {
  const int shrunk = form_.width;
  const int prices = shrunk + kShrunkColumns;
  entries_.clear();
  blames_.clear();
  for (int j = 0; j < std::ssize(form_.terms); ++j) {
    const Term& term = form_.terms[j];
    if (j < factors_) entries_.push_back({term.first + 1, shrunk + kRadius, 1});
    for (int k = 0; k < std::popcount(term.axes); ++k) {
      entries_.push_back({term.first + 3 + 2 * k, j < factors_ ? prices : shrunk + kDualSquare, 1});
      if (j < factors_) blames_.push_back({term.first + 3 + 2 * k, -1, weight_of(j)});
    }
  }
  totals_.assign(entries_.size(), 0.0);
  const Kernels& kernels = fit_kernels();
  for (std::size_t c = 0; c < model_.chunks().size(); ++c) {
    double* columns = record(c);
    const int rows = model_.chunks()[c].rows;
    kernels.combine(columns, rows, blames_.data(), static_cast<int>(blames_.size()),
                    columns + prices * kChunk);
    for (const int errors : {shrunk + kRadius, prices})
      kernels.price(columns + shrunk * kChunk, rows, cap, columns + errors * kChunk);
    kernels.add_dots(columns, rows, entries_.data(), static_cast<int>(entries_.size()), totals_.data());
  }
  for (std::size_t k = 0; k < entries_.size(); ++k) costs_[entries_[k].column] = totals_[k];
  work_ += (model_.rows() + 64) * (entries_.size() + 8) / 2;
}

// Rows that are unbounded count even where their parameter is zero.
double Relaxation::weight_of(int term) const {
  return term == 0 ? 1 : size_of(term, z_[term - 1]) + 1e-30 * magnitude(ranges_[term]);
}

void Relaxation::find_losses(double goal, Losses& losses) {
  const double cap = std::min(0.05 * goal, 1e200);
  price_errors(cap);
  losses.axes.assign(model_.dimension(), 0.0);
  const auto charge = [&](int axis, double loss) { losses.axes[axis] += loss > 0 ? loss : 0; };
  double unexplained = 0;
  for (int j = 0; j < std::ssize(form_.terms); ++j) {
    const Term& term = form_.terms[j];
    // The chord of |a| over a range that holds zero lies above |a|.
    const bool straddles = term.parameter >= 0 && graph::straddles(ranges_[j]);
    const double whole = j < factors_ ? weight_of(j) : 2;
    const double own = straddles ? std::abs(z_[j - 1]) : whole;
    double blamed = 0;
    for (Axes rest = term.axes; rest != 0; rest &= rest - 1) {
      const double cost = costs_[slope_column(term, std::countr_zero(rest)) + 1];
      charge(std::countr_zero(rest), own * cost);
      blamed += cost;
    }
    if (straddles) charge(term.parameter, (whole - own) * std::max(blamed, costs_[term.first + 1]));
    if (j < factors_) unexplained += own * (costs_[term.first + 1] - blamed);
  }
  losses.rounding = (unexplained > 0 ? unexplained : 0) + 4 * rounding_ * value_;
  // The products of one axis disagree about t. Only a term that strays from the relaxation's own t is helped
  // by a shorter range of its parameter.
  for (const int l : shared_) {
    const auto cost = [&](std::size_t k, double t) {
      const Unknown& unknown = unknowns_[k];
      if (unknown.axis != l || unknown.centre < 0) return 0.0;
      return 2 *
             std::abs((z_[k] - (unknown.term == 0 ? 1 : z_[unknown.term - 1]) * t) * sums_[unknown.centre]);
    };
    const double agreed = consistent_offset(l);
    const double own = z_[std::ranges::find(unknowns_, l, &Unknown::axis) - unknowns_.begin()];
    double loss = 0;
    double strayed = 0;
    for (std::size_t k = 0; k < z_.size(); ++k) {
      loss += std::min(cost(k, agreed), cap);
      strayed += cost(k, own);
    }
    charge(l, 0.5 * loss);
    for (std::size_t k = 0; k < z_.size(); ++k) {
      if (unknowns_[k].term > 0)
        charge(form_.terms[unknowns_[k].term].parameter, 1.5 * loss * cost(k, own) / strayed);
    }
  }
  losses.total = std::accumulate(losses.axes.begin(), losses.axes.end(), 0.0);
  losses.gap = value_ - lower_;
  losses.widest = -1;
  double most = 0;
  for (int j = 1; j < factors_; ++j) {
    const double extent = (ranges_[j].upper - ranges_[j].lower) * std::sqrt(curvatures_[j - 1]);
    if (!(extent > most)) continue;
    most = extent;
    losses.widest = form_.terms[j].parameter;
  }
}

}  // namespace infimum::fitting
