#include "squares/proposal.hpp"

#include <numeric>

namespace checker::squares {
namespace {

enum Part : uint8_t { kValue, kRadius, kScale };

constexpr size_t kConstant = SIZE_MAX;  // the unknown that is always 1
// Errors are overstated, so that v need not be exact for the far end of a wide side to be harmless.
constexpr double kCaution = 1.01;
constexpr int kMostSteps = 24;

// a_j = middle + half z_j, and |a_j| <= size + tilt z_j.
struct Scaling {
  double middle, half, size, tilt;

  explicit Scaling(Interval side) {
    const double lo = std::clamp(side.lo, -1e100, 1e100), hi = std::clamp(side.hi, -1e100, 1e100);
    middle = (hi + lo) / 2;
    half = (hi - lo) / 2;
    size = (std::abs(hi) + std::abs(lo)) / 2;
    tilt = (std::abs(hi) - std::abs(lo)) / 2;
  }
};

double multiplier(double p, double rho, double s) {
  const double excess = std::abs(p) - rho;
  return excess > 0 && s > 0 ? std::copysign(excess, p) / s : 0;
}

// Overwrites x by the solution of matrix x = x. A pivot that rounding has ruined leaves its unknown alone.
void solve(Symmetric<double>& matrix, std::vector<double>& x) {
  const size_t n = x.size();
  for (size_t i = 0; i < n; ++i) {
    double* row = &matrix(i, 0);
    const double diagonal = row[i];
    for (size_t j = 0; j < i; ++j)
      row[j] = (row[j] - std::inner_product(row, row + j, &matrix(j, 0), 0.0)) * matrix(j, j);
    row[i] =
        1 / std::sqrt(std::max(diagonal - std::inner_product(row, row + i, row, 0.0), 0x1p-50 * diagonal));
    x[i] = (x[i] - std::inner_product(row, row + i, x.begin(), 0.0)) * row[i];
  }
  for (size_t i = n; i-- > 0;) {
    x[i] *= matrix(i, i);
    for (size_t j = 0; j < i; ++j) x[j] -= matrix(i, j) * x[i];
  }
}

}  // namespace

size_t Proposal::add_unknown(double value) {
  z_.push_back(value);
  return z_.size() - 1;
}

void Proposal::link_slopes(const Sheet& sheet, const Sheet::Axis& axis) {
  const size_t last = sheet.terms() - 1;
  size_t t = kConstant;
  if (axis.shared ||
      std::ranges::any_of(axis.slopes, [&](const Sheet::Slope& slope) { return slope.term % last == 0; })) {
    t = add_unknown(0);
    for (const double sign : {1.0, -1.0}) facets_.push_back({{t, t, t}, {sign}});
  }
  offsets_.push_back(t);
  for (const auto [j, l, column] : axis.slopes) {
    if (j % last == 0) {
      links_.push_back({column, j == 0 ? kValue : kScale, t, 1});
      continue;
    }
    const Scaling a(sheet.factor(j));
    const size_t w =
        add_unknown(0);  // z_j t if the axis is shared, with McCormick's facets; else a_j t / size
    links_.push_back({column, kValue, w, axis.shared ? a.half : a.size});
    if (axis.shared) links_.push_back({column, kValue, t, a.middle});
    for (const double sign : {1.0, -1.0}) {
      if (!axis.shared) facets_.push_back({{j - 1, w, w}, {a.size > 0 ? a.tilt / a.size : 0, sign}});
      if (axis.shared) facets_.push_back({{j - 1, t, w}, {sign, 1, sign}});
      if (axis.shared) facets_.push_back({{j - 1, t, w}, {sign, -1, -sign}});
    }
  }
}

void Proposal::start(const Sheet& sheet) {
  const size_t last = sheet.terms() - 1;
  linear_.resize(last);
  z_.clear();
  offsets_.clear();
  facets_.clear();
  links_ = {{0, kValue, kConstant, 1},
            {1, kRadius, kConstant, kCaution},
            {2 * last, kScale, kConstant, 1},
            {2 * last + 1, kScale, kConstant, 1}};
  for (size_t j = 1; j < last; ++j) {
    const Scaling a(sheet.factor(j));
    const double before = (linear_[j] - a.middle) / a.half;
    const size_t k = add_unknown(std::isfinite(before) ? std::clamp(before, -1.0, 1.0) : 0);
    links_.insert(links_.end(), {{2 * j, kValue, kConstant, a.middle},
                                 {2 * j, kValue, k, a.half},
                                 {2 * j + 1, kRadius, kConstant, kCaution * a.size},
                                 {2 * j + 1, kRadius, k, kCaution * a.tilt}});
    for (const double sign : {1.0, -1.0}) facets_.push_back({{k, k, k}, {sign}});
  }
  for (const Sheet::Axis& axis : sheet.axes()) link_slopes(sheet, axis);
  steps_ = 0;
  combine(sheet, z_, 1, parts_);
  weigh();
}

void Proposal::combine(const Sheet& sheet, const std::vector<double>& z, double constant,
                       std::vector<Parts>& parts) const {
  std::vector<Link> columns(sheet.width());
  for (const Link& link : links_) {
    columns[link.column].part = link.part;
    columns[link.column].rate += link.rate * (link.unknown == kConstant ? constant : z[link.unknown]);
  }
  parts.assign(sheet.height(), {});
  for (size_t first = 0; first < parts.size(); first += 64) {
    for (size_t c = 0; c < columns.size(); ++c) {
      const Link column = columns[c];
      for (size_t i = first; column.rate != 0 && i < std::min(first + 64, parts.size()); ++i)
        parts[i][column.part] += column.rate * sheet.row(i)[c];
    }
  }
}

void Proposal::weigh() {
  v_.clear();
  value_ = hopeful_ = 0;
  for (const auto [p, rho, s] : parts_) {
    const double v = multiplier(p, rho, s), bold = multiplier(p, rho * (1 / kCaution), s);
    v_.push_back(v);
    value_ += v * v * s;
    hopeful_ += bold * bold * s;
  }
}

// A row with q != 0 adds 2 x x' / s, where x is the gradient of q - v s.
Symmetric<double> Proposal::curvature(const Sheet& sheet) const {
  constexpr size_t kRows = 32;
  const size_t n = z_.size();
  Symmetric<double> sum(n);
  std::vector<std::array<double, kRows>> x(n);
  for (size_t i = 0; i < v_.size();) {
    std::array<const double*, kRows> rows{};
    std::array<Parts, kRows> weights{};
    size_t count = 0;
    for (; i < v_.size() && count < kRows; ++i) {
      if (v_[i] == 0) continue;
      const double root = std::sqrt(2 / parts_[i][kScale]);
      rows[count] = sheet.row(i);
      weights[count++] = {root, -std::copysign(root, v_[i]), -v_[i] * root};
    }
    std::ranges::fill(x, std::array<double, kRows>{});
    for (const Link link : links_) {
      for (size_t r = 0; r < count && link.unknown != kConstant; ++r)
        x[link.unknown][r] += link.rate * weights[r][link.part] * rows[r][link.column];
    }
    for (size_t a = 0; a < n; ++a) {
      for (size_t b = 0; b <= a; ++b)
        sum(a, b) += std::transform_reduce(x[a].begin(), x[a].end(), x[b].begin(), 0.0);
    }
  }
  return sum;
}

// Minimises the quadratic model within the facets, by a primal-dual interior-point method from the centre. It
// stops when its gap is small beside the model's value plus `margin`.
std::vector<double> Proposal::direction(const Symmetric<double>& hessian, const std::vector<double>& gradient,
                                        double margin) {
  const size_t n = z_.size(), m = facets_.size();
  std::vector<double> d(n), step(n), slacks(m, 1.0), duals(m), rises(m), dual_steps(m);
  for (size_t k = 0; k < n; ++k) d[k] = -z_[k];
  double shrink = 0.1;
  for (int round = 0; round < 60; ++round) {
    double model = margin;
    for (size_t k = 0; k < n; ++k) {
      step[k] = -gradient[k];
      for (size_t j = 0; j < n; ++j) step[k] -= hessian(k, j) * d[j];
      model += d[k] * (gradient[k] - step[k]) / 2;
    }
    if (round == 0) {
      double size = std::abs(margin) / static_cast<double>(m);
      for (const double slope : step) size = std::max(size, std::abs(slope));
      std::ranges::fill(duals, size);
    }
    gap_ = std::inner_product(slacks.begin(), slacks.end(), duals.begin(), 0.0);
    if (round > 1 && !(gap_ > std::max(0.2 / (steps_ * steps_) * std::abs(model), 1e-14 * value_))) break;
    const double target = shrink * gap_ / static_cast<double>(m);
    Symmetric<double> matrix = hessian;
    for (size_t i = 0; i < m; ++i) {
      const auto& [unknowns, rates] = facets_[i];
      for (size_t a = 0; a < 3; ++a) {
        step[unknowns[a]] += rates[a] * target / slacks[i];
        for (size_t b = 0; b <= a; ++b)
          matrix(unknowns[a], unknowns[b]) += rates[a] * rates[b] * duals[i] / slacks[i];
      }
    }
    solve(matrix, step);
    double worst = 1;  // the inverse of the step's length
    for (size_t i = 0; i < m; ++i) {
      rises[i] = 0;
      for (size_t a = 0; a < 3; ++a) rises[i] += facets_[i].rates[a] * step[facets_[i].unknowns[a]];
      dual_steps[i] = (target - duals[i] * rises[i]) / slacks[i] - duals[i];
      worst = std::max({worst, -1.005 * rises[i] / slacks[i], -1.005 * dual_steps[i] / duals[i]});
    }
    if (!std::isfinite(worst + std::accumulate(step.begin(), step.end(), 0.0))) break;
    for (size_t k = 0; k < n; ++k) d[k] += step[k] / worst;
    for (size_t i = 0; i < m; ++i) {
      slacks[i] += rises[i] / worst;
      duals[i] += dual_steps[i] / worst;
    }
    shrink = std::clamp((1 - 1 / worst) * (1 - 1 / worst), 0.01, 0.5);
  }
  return d;
}

// The whole step, unless it loses more than the direction's gap. Else where the slope along it vanishes, by
// Newton's method within a bracket.
double Proposal::search_line() const {
  double length = 1, shortest = 0, longest = 1;
  for (int round = 0; round < 12; ++round) {
    double value = 0, slope = 0, bend = 0;
    for (size_t i = 0; i < parts_.size(); ++i) {
      const auto [dp, drho, ds] = changes_[i];
      const double s = parts_[i][kScale] + length * ds;
      const double v = multiplier(parts_[i][kValue] + length * dp, parts_[i][kRadius] + length * drho, s);
      if (v == 0) continue;
      const double rate = dp - std::copysign(1.0, v) * drho - v * ds;
      value += v * v * s;
      slope += v * (rate + v * ds / 2);
      bend += rate * rate / s;
    }
    if (round == 0 && value <= value_ + gap_) break;
    (slope > 0 ? longest : shortest) = length;
    const double next = length - slope / bend;
    if (shortest == 1 || std::abs(next - length) < 0.05 * length) break;
    length = next > shortest && next < longest ? next : (shortest + longest) / 2;
  }
  return length;
}

bool Proposal::improve(const Sheet& sheet, const std::vector<double>& sums, double goal) {
  if (z_.empty() || !(hopeful_ >= goal && value_ > 0) || ++steps_ > kMostSteps) return false;
  std::vector<double> gradient(z_.size());
  for (const Link& link : links_) {
    if (link.unknown != kConstant)
      gradient[link.unknown] += Parts{2, -2, -1}[link.part] * link.rate * sums[link.column];
  }
  const std::vector<double> d = direction(curvature(sheet), gradient, hopeful_ - goal);
  // The parts are moved and not computed afresh. Then the rounding of large terms that cancel stays the same,
  // and v can become orthogonal to a column to its own last digits.
  combine(sheet, d, 0, changes_);
  const double length = search_line();
  for (size_t i = 0; i < parts_.size(); ++i) {
    for (const size_t part : {kValue, kRadius, kScale}) parts_[i][part] += length * changes_[i][part];
  }
  for (size_t k = 0; k < z_.size(); ++k) z_[k] += length * d[k];
  for (size_t j = 1; j < linear_.size(); ++j)
    linear_[j] = Scaling(sheet.factor(j)).middle + Scaling(sheet.factor(j)).half * z_[j - 1];
  weigh();
  return true;
}

Sides Proposal::low_point(const Model& model, Sides box) const {
  const auto fix = [&](size_t axis, size_t unknown) {
    const Scaling side(box[axis]);
    const double x = side.middle + (unknown == kConstant ? 0 : side.half * z_[unknown]);
    if (std::isfinite(x)) box[axis] = std::clamp(x, box[axis].lo, box[axis].hi);
  };
  for (size_t j = 0; j < model.linear.size(); ++j) fix(model.linear[j], j);
  for (size_t l = 0; l < model.others.size(); ++l) fix(model.others[l], offsets_[l]);
  return box;
}

}  // namespace checker::squares
