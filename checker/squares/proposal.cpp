#include "squares/proposal.hpp"

#include <numeric>

namespace checker::squares {
namespace {

enum Part : uint8_t { kValue, kRadius, kScale };

constexpr size_t kConstant = SIZE_MAX;  // the unknown that is always 1
// Errors are overstated, so that v need not be exact for the far end of a wide side to be harmless.
constexpr double kCaution = 1.01;
constexpr int kMostSteps = 24;

// a_j = origin + width z_j for z_j from `low` to `high`, and |a_j| <= base + tilt z_j <= size. The origin is
// nearest to 0, as a huge term may need a tiny a_j.
struct Scaling {
  double origin, width, low = -0.5, high = 0.5, base, tilt, size;

  explicit Scaling(Interval side) {
    const double lo = std::clamp(side.lo, -1e100, 1e100), hi = std::clamp(side.hi, -1e100, 1e100);
    origin = std::clamp(0.0, lo, hi);
    width = hi - lo;
    if (width > 0) low = (lo - origin) / width;
    if (width > 0) high = (hi - origin) / width;
    base = lo < 0 && hi > 0 ? -2 * lo * high : std::abs(origin);
    tilt = std::abs(hi) - std::abs(lo);
    size = std::max({-lo, hi, 1e-200});
  }
};

double multiplier(double p, double rho, double s) {
  const double excess = std::abs(p) - rho;
  return excess > 0 && s > 0 ? std::copysign(excess, p) / s : 0;
}

std::vector<size_t> huge_rows(const Sheet& sheet, double spread) {
  std::vector<double> sizes(sheet.height());
  double least = kInfinity;
  for (size_t i = 0; i < sizes.size(); ++i) {
    for (size_t c = 0; c < sheet.width(); ++c) {
      if (sheet.owner(c) + 1 < sheet.terms())
        sizes[i] += std::abs(sheet.row(i)[c]) * Scaling(sheet.factor(sheet.owner(c))).size;
    }
    if (sizes[i] > 1e-50) least = std::min(least, sizes[i]);
  }
  std::vector<size_t> rows;
  for (size_t i = 0; i < sizes.size(); ++i) {
    if (sizes[i] > spread * least) rows.push_back(i);
  }
  return rows;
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

size_t Proposal::add_unknown(double value, double centre) {
  z_.push_back(value);
  centre_.push_back(centre);
  return z_.size() - 1;
}

void Proposal::link_slopes(const Sheet& sheet, const Sheet::Axis& axis) {
  const size_t last = sheet.terms() - 1;
  size_t t = kConstant;
  if (axis.shared ||
      std::ranges::any_of(axis.slopes, [&](const Sheet::Slope& slope) { return slope.term % last == 0; })) {
    t = add_unknown(0, 0);
    for (const double sign : {1.0, -1.0}) facets_.push_back({1, {t, t, t}, {sign}});
  }
  offsets_.push_back(t);
  for (const auto [j, l, column] : axis.slopes) {
    if (j % last == 0) {
      links_.push_back({column, j == 0 ? kValue : kScale, t, 1});
      continue;
    }
    const Scaling a(sheet.factor(j));
    // z_j t if the axis is shared, with McCormick's facets; else a_j t / size.
    const size_t w = add_unknown(0, 0);
    links_.push_back({column, kValue, w, axis.shared ? a.width : a.size});
    if (axis.shared) links_.push_back({column, kValue, t, a.origin});
    for (const double sign : {1.0, -1.0}) {
      if (!axis.shared)
        facets_.push_back({(a.base + 1e-200) / a.size, {j - 1, w, w}, {a.tilt / a.size, sign}});
      if (axis.shared) facets_.push_back({-a.low, {j - 1, t, w}, {1, -sign * a.low, sign}});
      if (axis.shared) facets_.push_back({a.high, {j - 1, t, w}, {-1, sign * a.high, -sign}});
    }
  }
}

void Proposal::start(const Sheet& sheet, double spread) {
  const size_t last = sheet.terms() - 1;
  linear_.resize(last);
  z_.clear();
  centre_.clear();
  offsets_.clear();
  facets_.clear();
  links_ = {{0, kValue, kConstant, 1},
            {1, kRadius, kConstant, kCaution},
            {2 * last, kScale, kConstant, 1},
            {2 * last + 1, kScale, kConstant, 1}};
  for (size_t j = 1; j < last; ++j) {
    const Scaling a(sheet.factor(j));
    const double before = a.width > 0 ? (linear_[j] - a.origin) / a.width : 0;
    const size_t k = add_unknown(std::clamp(before, a.low + 1e-6, a.high - 1e-6), (a.low + a.high) / 2);
    links_.insert(links_.end(), {{2 * j, kValue, kConstant, a.origin},
                                 {2 * j, kValue, k, a.width},
                                 {2 * j + 1, kRadius, kConstant, kCaution * a.base},
                                 {2 * j + 1, kRadius, k, kCaution * a.tilt}});
    facets_.insert(facets_.end(), {{-a.low, {k, k, k}, {1}}, {a.high, {k, k, k}, {-1}}});
  }
  for (const Sheet::Axis& axis : sheet.axes()) link_slopes(sheet, axis);
  steps_ = 0;
  muted_ = spread < kInfinity ? huge_rows(sheet, spread) : std::vector<size_t>();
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
  for (const size_t i : muted_) parts_[i][kRadius] = kInfinity;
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
  std::vector<double> d(n), step(n), slacks(m), duals(m), rises(m), dual_steps(m);
  for (size_t k = 0; k < n; ++k) d[k] = centre_[k] - z_[k];
  double shrink = 0.1;
  for (int round = 0; round < 100; ++round) {
    for (size_t i = 0; i < m; ++i) {
      const double slack = facets_[i].constant + facets_[i].rise(z_) + facets_[i].rise(d);
      if (slack > 0) slacks[i] = slack;
    }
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
      const auto& [constant, unknowns, rates] = facets_[i];
      for (size_t a = 0; a < 3; ++a) {
        step[unknowns[a]] += rates[a] * target / slacks[i];
        for (size_t b = 0; b <= a; ++b)
          matrix(unknowns[a], unknowns[b]) += rates[a] * rates[b] * duals[i] / slacks[i];
      }
    }
    solve(matrix, step);
    double worst = 1;  // the inverse of the step's length
    for (size_t i = 0; i < m; ++i) {
      rises[i] = facets_[i].rise(step);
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
  for (size_t i = 0; i < parts_.size(); ++i) {  // Newton's model is poor where s nears 0.
    const double fall = -changes_[i][kScale] / parts_[i][kScale];
    if (fall * length > 0.9) length = longest = 0.9 / fall;
  }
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
    const double next = length - slope / bend * (value > value_ && round > 1 ? 4 : 1);
    if (shortest == longest || (value <= value_ && std::abs(next - length) < 0.05 * length)) break;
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
  const std::vector<double> d =
      direction(curvature(sheet), gradient, std::min(hopeful_, 1.1 * value_) - goal);
  // The parts are moved and not computed afresh. Then the rounding of large terms that cancel stays the same,
  // and v can become orthogonal to a column to its own last digits.
  combine(sheet, d, 0, changes_);
  const double length = search_line();
  for (size_t i = 0; i < parts_.size(); ++i) {
    for (const size_t part : {kValue, kRadius, kScale}) parts_[i][part] += length * changes_[i][part];
  }
  for (size_t k = 0; k < z_.size(); ++k) z_[k] += length * d[k];
  for (size_t j = 1; j < linear_.size(); ++j)
    linear_[j] = Scaling(sheet.factor(j)).origin + Scaling(sheet.factor(j)).width * z_[j - 1];
  const double before = value_;
  weigh();
  if (value_ < 1e-8 * before) {  // Then that rounding is too large.
    combine(sheet, z_, 1, parts_);
    weigh();
  }
  return true;
}

Sides Proposal::low_point(const Model& model, Sides box) const {
  const auto fix = [&](size_t axis, double x) {
    if (std::isfinite(x)) box[axis] = std::clamp(x, box[axis].lo, box[axis].hi);
  };
  for (size_t j = 0; j < model.linear.size(); ++j) fix(model.linear[j], linear_[j + 1]);
  for (size_t l = 0; l < model.others.size(); ++l) {
    const double t = offsets_[l] == kConstant ? 0 : z_[offsets_[l]];
    fix(model.others[l], box[model.others[l]].lo * (1 - t) / 2 + box[model.others[l]].hi * (1 + t) / 2);
  }
  return box;
}

}  // namespace checker::squares
