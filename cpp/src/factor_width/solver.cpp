#include "factor_width/solver.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "factor_width/family.hpp"

namespace infimum::factor_width {
namespace {

constexpr double kCentred = 1.0 / 14;  // the Newton decrement below which a predictor step is taken
constexpr double kStepShare = 0.9;     // of the longest predictor step
constexpr int kMaxNewtonSteps = 20;    // of one corrector, which the next rescaling continues
constexpr double kDependent = 1e-13;   // the share of C outside the span of the A_i that counts as none
constexpr double kLostInRounding = 1e-15;
constexpr int kPatience = 200;  // correctors in a row
constexpr std::size_t kParallelEntries = 20'000;

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

std::vector<Block> checked_blocks(const Problem& problem, const Settings& settings) {
  if (settings.width < 2) throw InputError("the factor width must be at least 2");
  std::vector<Block> blocks;
  std::size_t length = 0;
  for (const std::size_t size : problem.sizes) {
    if (size == 0 || size > problem.start.size()) throw InputError("a block's size does not fit the start");
    length = blocks.emplace_back(Block{size, length}).end();
  }
  if (length == 0 || length != problem.start.size()) throw InputError("the start does not fit the blocks");
  const auto& starts = problem.row_starts;
  if (starts.size() < 2 || starts.size() > length + 2 || !std::ranges::is_sorted(starts) ||
      starts.back() != problem.values.size() || problem.positions.size() != problem.values.size() ||
      std::ranges::any_of(problem.positions, [&](std::size_t position) { return position >= length; })) {
    throw InputError("the objective and the constraints do not fit the blocks");
  }
  return blocks;
}

class Path {
 public:
  Path(const Problem& problem, const Settings& settings);
  Result run();

 private:
  struct Place {
    std::size_t block;
    std::size_t row;
    std::size_t column;
  };

  bool move(const std::vector<double>& scaled);
  void rescale(std::size_t matrix);
  std::vector<double> multipliers(std::vector<double> right) const;
  void offer_dual();
  std::optional<Status> iterate();
  std::optional<Status> predict();
  bool correct();

  const Problem& problem_;
  const Settings& settings_;
  std::vector<Block> blocks_;
  std::size_t last_;  // the objective's place in the basis, after the constraints
  std::vector<double> identity_;
  std::vector<Place> places_;                 // of each packed entry
  std::vector<std::vector<double>> factors_;  // the lower triangular R of each block, where X = R R'
  ThreadPool pool_;
  Monitor monitor_;
  Family family_;
  Basis basis_;
  Result result_;
  double value_ = 0;
  double gap_ = kInfinity;  // between the iterate and result_.y
  int correctors_in_a_row_ = 0;
};

Path::Path(const Problem& problem, const Settings& settings)
    : problem_(problem),
      settings_(settings),
      blocks_(checked_blocks(problem, settings)),
      last_(problem.row_starts.size() - 2),
      identity_(packed_identity(blocks_)),
      pool_(settings.threads),
      monitor_(settings.time_limit, settings.callback),
      family_(blocks_, static_cast<std::size_t>(settings.width), pool_, monitor_),
      basis_(identity_.size(), last_ + 1) {
  for (const Block& block : blocks_) {
    std::vector<double> unit(block.size * block.size);
    for (std::size_t i = 0; i < block.size; ++i) {
      unit[i * (block.size + 1)] = 1;
      for (std::size_t j = 0; j <= i; ++j) places_.push_back({factors_.size(), i, j});
    }
    factors_.push_back(std::move(unit));
  }
  if (!move(problem.start)) throw InputError("the start is not positive definite");
}

// X becomes R scaled R', unless that is not positive definite.
bool Path::move(const std::vector<double>& scaled) {
  std::vector<std::vector<double>> moved = factors_;
  std::vector<double> matrix;
  for (std::size_t index = 0; index < blocks_.size(); ++index) {
    const Block& block = blocks_[index];
    matrix.resize(block.size * block.size);
    for (std::size_t i = 0; i < block.size; ++i) {
      for (std::size_t j = 0; j <= i; ++j)
        matrix[i * block.size + j] = scaled[block.position(i, j)] / packing_scale(i, j);
    }
    if (!multiply_by_cholesky(moved[index].data(), matrix.data(), block.size)) return false;
  }
  factors_ = std::move(moved);
  return true;
}

// R' A R is the sum over the rows r of R of r t' + t r', where t is that row of H R, and H is the lower
// triangle of A with its diagonal halved.
void Path::rescale(std::size_t matrix) {
  double* scaled = basis_.vector(matrix);
  std::fill_n(scaled, basis_.length(), 0.0);
  std::vector<double> t;
  const std::size_t end = problem_.row_starts[matrix + 1];
  for (std::size_t entry = problem_.row_starts[matrix]; entry < end;) {
    const Place line = places_[problem_.positions[entry]];
    const Block& block = blocks_[line.block];
    const double* factor = factors_[line.block].data();
    t.assign(line.row + 1, 0.0);
    for (; entry < end; ++entry) {
      const Place& place = places_[problem_.positions[entry]];
      if (place.block != line.block || place.row != line.row) break;
      // The entry of H, times the sqrt(2) of the packed result.
      const double value =
          problem_.values[entry] * packing_scale(place.row, place.column) / std::numbers::sqrt2;
      for (std::size_t j = 0; j <= place.column; ++j) t[j] += value * factor[place.column * block.size + j];
    }
    const double* r = factor + line.row * block.size;
    for (std::size_t i = 0; i <= line.row; ++i) {
      double* row = scaled + block.position(i, 0);
      for (std::size_t j = 0; j < i; ++j) row[j] += r[i] * t[j] + t[i] * r[j];
      row[i] += std::numbers::sqrt2 * r[i] * t[i];
    }
  }
}

// The y whose combination of the rescaled A_i has these coordinates.
std::vector<double> Path::multipliers(std::vector<double> right) const {
  right.resize(last_);
  for (std::size_t column = last_; column-- > 0;) {
    right[column] /= basis_.triangle(column, column);
    for (std::size_t row = 0; row < column; ++row) right[row] -= basis_.triangle(row, column) * right[column];
  }
  return right;
}

// Fit I = eta C + sum of w_i A_i + N in the rescaled space. If eta > 0 and |N| < 1, then y = -w / eta has the
// positive definite slack (I - N) / eta, and the gap is its trace.
void Path::offer_dual() {
  std::vector<double> fit = basis_.coordinates(identity_);
  const double fitted = dot(fit, fit);
  const double eta = fit[last_] / basis_.triangle(last_, last_);
  if (!(eta > 0 && dot(identity_, identity_) - fitted < 1 && fitted / eta < gap_)) return;
  for (std::size_t row = 0; row < last_; ++row) fit[row] = basis_.triangle(row, last_) - fit[row] / eta;
  result_.y = multipliers(std::move(fit));
  result_.has_dual = true;
  gap_ = fitted / eta;
}

std::optional<Status> Path::iterate() {
  const std::size_t count = last_ + 1;
  const std::size_t lanes = count * basis_.length() < kParallelEntries ? 1 : count;
  pool_.run(lanes, [&](std::size_t lane, int) {
    for (std::size_t matrix = lane; matrix < count; matrix += lanes) rescale(matrix);
  });
  value_ = std::inner_product(identity_.begin(), identity_.end(), basis_.vector(last_), 0.0);
  basis_.factor();

  std::vector<double> objective(count);
  for (std::size_t row = 0; row < count; ++row) objective[row] = basis_.triangle(row, last_);
  const double outside = std::abs(objective[last_]);
  const double norm = std::sqrt(dot(objective, objective));
  if (result_.predictors + result_.correctors == 0 && outside <= kDependent * norm) {
    result_.y = multipliers(objective);
    result_.has_dual = true;
    return Status::optimal;  // like every other feasible point
  }
  if (!(outside > kLostInRounding * norm)) return Status::precision_limit;
  offer_dual();
  if (gap_ <= std::max(settings_.atol, settings_.rtol * std::abs(value_))) return Status::optimal;

  family_.reset();
  const std::optional<double> decrement = family_.find_direction(basis_);
  if (decrement && *decrement <= kCentred) return predict();
  if (decrement && ++correctors_in_a_row_ <= kPatience && correct()) return std::nullopt;
  monitor_.stopped();
  return monitor_.reason().value_or(Status::precision_limit);
}

// Moves against the part of the objective that is orthogonal to the constraints.
std::optional<Status> Path::predict() {
  const double rate = std::abs(basis_.triangle(last_, last_));
  std::vector<double> unit(last_ + 1);
  unit[last_] = std::copysign(1.0, basis_.triangle(last_, last_));
  std::vector<double> point = basis_.combination(unit);
  const double to_target = (value_ - settings_.target) / rate;
  const double step = std::clamp(to_target, 0.0, kStepShare * family_.longest_step(point));
  for (std::size_t entry = 0; entry < point.size(); ++entry)
    point[entry] = identity_[entry] - step * point[entry];
  if (!move(point)) return Status::precision_limit;
  gap_ -= step * rate;
  ++result_.predictors;
  correctors_in_a_row_ = 0;
  return step >= to_target ? std::optional(Status::optimal) : std::nullopt;
}

// Centres the family at a fixed value of the objective.
bool Path::correct() {
  if (!family_.follow_direction()) return false;
  ++result_.newton_steps;
  for (int steps = 1; steps < kMaxNewtonSteps; ++steps) {
    const std::optional<double> decrement = family_.find_direction(basis_);
    if (!decrement || *decrement <= kCentred || !family_.follow_direction()) break;
    ++result_.newton_steps;
  }
  // A second projection removes what the normal equations left.
  std::vector<double> point = family_.sum();
  for (std::size_t entry = 0; entry < point.size(); ++entry) point[entry] -= identity_[entry];
  const std::vector<double> drift = basis_.combination(basis_.coordinates(point));
  for (std::size_t entry = 0; entry < point.size(); ++entry) point[entry] += identity_[entry] - drift[entry];
  ++result_.correctors;
  return move(point);
}

Result Path::run() {
  std::optional<Status> status;
  for (int iteration = 0; !status && iteration < settings_.max_iterations; ++iteration) status = iterate();
  result_.status = status.value_or(Status::gap_open);
  for (const auto& [block, row, column] : places_) {
    result_.x.push_back(packing_scale(row, column) *
                        square_entry(factors_[block].data(), blocks_[block].size, row, column));
  }
  return std::move(result_);
}

}  // namespace

Result solve(const Problem& problem, const Settings& settings) { return Path(problem, settings).run(); }

}  // namespace infimum::factor_width
