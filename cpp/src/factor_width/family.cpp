#include "factor_width/family.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <string>

#include "core/linalg.hpp"

namespace infimum::factor_width {
namespace {

constexpr std::size_t kParallelWork = 200'000;
constexpr std::size_t kBatchRows = 128;
constexpr int kBisections = 24;

double binomial(std::size_t n, std::size_t k) {
  double value = 1;
  for (std::size_t i = 1; i <= k; ++i)
    value = value * static_cast<double>(n - k + i) / static_cast<double>(i);
  return value;
}

void add_multiple(double* target, double factor, const double* source, std::size_t count) {
  for (std::size_t index = 0; index < count; ++index) target[index] += factor * source[index];
}

}  // namespace

Family::Family(const std::vector<Block>& blocks, std::size_t width, ThreadPool& pool, Monitor& monitor)
    : pool_(pool), monitor_(monitor) {
  double entries = 0;
  double most_per_row = 1;
  for (const Block& block : blocks) {
    const std::size_t k = std::min(width, block.size);
    groups_.push_back(
        {block, k, binomial(block.size - 1, k - 1), k > 1 ? binomial(block.size - 2, k - 2) : 1, 1});
    entries += binomial(block.size, k) * static_cast<double>(k * k);
    most_per_row = std::max(most_per_row, groups_.back().per_row);
    width_ = std::max(width_, k);
  }
  if (entries > kMaxFamilyEntries) {
    throw InputError("the submatrices of width " + std::to_string(width) +
                     " hold more than 2^24 numbers; lower the width or use another solver");
  }
  for (std::size_t index = 0; index < groups_.size(); ++index) {
    Group& group = groups_[index];
    group.weight = most_per_row / group.per_row;
    add_sets(index);
    for (std::size_t i = 0; i < group.block.size; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        start_scale_.push_back(std::sqrt((i == j ? group.per_row : group.per_pair) / group.weight) /
                               group.per_row);
      }
    }
  }
  directions_.resize(factors_.size());
  eigenvalues_.resize(rows_.size());
}

void Family::add_sets(std::size_t group) {
  const std::size_t k = groups_[group].width;
  const std::size_t spare = groups_[group].block.size - k;
  std::vector<std::size_t> rows(k);
  std::iota(rows.begin(), rows.end(), std::size_t{0});
  for (;;) {
    sets_.push_back({group, rows_.size(), factors_.size()});
    rows_.insert(rows_.end(), rows.begin(), rows.end());
    weights_.resize(rows_.size(), groups_[group].weight);
    factors_.resize(factors_.size() + k * k);
    std::size_t movable = k;
    while (movable > 0 && rows[movable - 1] == spare + movable - 1) --movable;
    if (movable == 0) return;
    ++rows[movable - 1];
    for (std::size_t i = movable; i < k; ++i) rows[i] = rows[i - 1] + 1;
  }
}

std::size_t Family::position(const Set& set, std::size_t i, std::size_t j) const {
  return groups_[set.group].block.position(rows_[set.rows + std::max(i, j)],
                                           rows_[set.rows + std::min(i, j)]);
}

void Family::in_parallel(std::size_t count, std::size_t work, const Range& range) {
  const std::size_t lanes = count * work < kParallelWork ? 1 : static_cast<std::size_t>(pool_.size());
  pool_.run(lanes,
            [&](std::size_t lane, int) { range(count * lane / lanes, count * (lane + 1) / lanes, lane); });
}

void Family::reset() {
  std::ranges::fill(factors_, 0.0);
  for (const Set& set : sets_) {
    const Group& group = groups_[set.group];
    const double root = 1 / std::sqrt(group.per_row);
    for (std::size_t i = 0; i < group.width; ++i) factors_[set.matrix + i * (group.width + 1)] = root;
  }
  at_start_ = true;
}

std::vector<double> Family::sum() const {
  std::vector<double> total(start_scale_.size());
  for (const Set& set : sets_) {
    const std::size_t k = groups_[set.group].width;
    for (std::size_t i = 0; i < k; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        total[position(set, i, j)] += packing_scale(i, j) * square_entry(&factors_[set.matrix], k, i, j);
      }
    }
  }
  return total;
}

// One row for each packed entry of L' Q_J L / sqrt(w), running over the matrices Q of the basis.
void Family::append_rows(const Set& set, const Basis& basis, std::vector<double>& scratch,
                         std::vector<double>& rows) const {
  const std::size_t k = groups_[set.group].width;
  const std::size_t count = basis.count();
  const double* lower = &factors_[set.matrix];
  const double scale = 1 / std::sqrt(groups_[set.group].weight);
  for (std::size_t j = 0; j < k; ++j) {
    scratch.assign(k * count, 0.0);
    for (std::size_t a = j; a < k; ++a) {
      for (std::size_t b = j; b < k; ++b) {
        add_multiple(&scratch[a * count], lower[b * k + j] / packing_scale(a, b),
                     basis.row(position(set, a, b)), count);
      }
    }
    for (std::size_t i = j; i < k; ++i) {
      rows.resize(rows.size() + count);
      for (std::size_t a = i; a < k; ++a) {
        add_multiple(&rows[rows.size() - count], scale * packing_scale(i, j) * lower[a * k + i],
                     &scratch[a * count], count);
      }
    }
  }
}

// At the split identity the rows of all sets are multiples of the basis's own rows, which are far fewer.
std::vector<double> Family::gram(const Basis& basis) {
  const std::size_t count = basis.count();
  std::vector<std::vector<double>> parts(static_cast<std::size_t>(pool_.size()));
  const std::size_t work = count * count * (at_start_ ? 1 : width_ * width_);
  in_parallel(at_start_ ? basis.length() : sets_.size(), work,
              [&](std::size_t begin, std::size_t end, std::size_t lane) {
                parts[lane].resize(count * count);
                std::vector<double> rows;
                std::vector<double> scratch;
                for (std::size_t index = begin; index < end; ++index) {
                  if (at_start_) {
                    rows.resize(rows.size() + count);
                    add_multiple(&rows[rows.size() - count], start_scale_[index], basis.row(index), count);
                  } else {
                    append_rows(sets_[index], basis, scratch, rows);
                  }
                  if (rows.size() < kBatchRows * count && index + 1 < end) continue;
                  add_gram(rows.data(), rows.size() / count, count, parts[lane].data());
                  rows.clear();
                  if (monitor_.stopped()) return;
                }
              });
  for (std::size_t lane = 1; lane < parts.size(); ++lane) {
    add_multiple(parts[0].data(), 1, parts[lane].data(), parts[lane].size());
  }
  return std::move(parts[0]);
}

// E = I - L' V_J L / w, where V is the multiplier.
void Family::set_direction(const Set& set, const std::vector<double>& multiplier,
                           std::vector<double>& scratch) {
  const std::size_t k = groups_[set.group].width;
  const double* lower = &factors_[set.matrix];
  double* direction = &directions_[set.matrix];
  scratch.assign(k * k, 0.0);
  std::fill_n(direction, k * k, 0.0);
  for (std::size_t a = 0; a < k; ++a) {
    for (std::size_t b = 0; b < k; ++b) {
      const double entry =
          multiplier[position(set, a, b)] / (packing_scale(a, b) * groups_[set.group].weight);
      add_multiple(&scratch[a * k], entry, lower + b * k, b + 1);
    }
    for (std::size_t i = 0; i <= a; ++i)
      add_multiple(direction + i * k, -lower[a * k + i], &scratch[a * k], k);
    direction[a * (k + 1)] += 1;
  }
  eigenvalues(direction, static_cast<int>(k), &eigenvalues_[set.rows]);
}

// These are normal equations, but on an orthonormal basis: their condition depends on the family alone, and
// not on how near the iterate is to the optimum.
std::optional<double> Family::find_direction(const Basis& basis) {
  const int count = static_cast<int>(basis.count());
  std::vector<double> matrix = gram(basis);
  if (monitor_.stopped() || !cholesky(matrix.data(), count)) return std::nullopt;
  std::vector<double> weights = basis.coordinates(sum());
  cholesky_solve(matrix.data(), count, weights.data());
  const std::vector<double> multiplier = basis.combination(weights);
  in_parallel(sets_.size(), 20 * width_ * width_ * width_,
              [&](std::size_t begin, std::size_t end, std::size_t) {
                std::vector<double> scratch;
                for (std::size_t index = begin; index < end; ++index)
                  set_direction(sets_[index], multiplier, scratch);
              });
  double square = 0;
  for (std::size_t l = 0; l < weights_.size(); ++l) square += weights_[l] * eigenvalues_[l] * eigenvalues_[l];
  return std::isfinite(square) ? std::optional(std::sqrt(square)) : std::nullopt;
}

double Family::slope(double step) const {
  double total = 0;
  for (std::size_t l = 0; l < weights_.size(); ++l)
    total -= weights_[l] * eigenvalues_[l] / (1 + step * eigenvalues_[l]);
  return total;
}

bool Family::follow_direction() {
  const double least = std::ranges::min(eigenvalues_);
  if (!(least < 0)) return false;
  double step = 0;
  double beyond = -1 / least;
  for (int bisection = 0; bisection < kBisections; ++bisection) {
    const double middle = (step + beyond) / 2;
    (slope(middle) < 0 ? step : beyond) = middle;
  }
  std::atomic<bool> moved = step > 0;
  in_parallel(sets_.size(), 4 * width_ * width_ * width_,
              [&](std::size_t begin, std::size_t end, std::size_t) {
                for (std::size_t index = begin; index < end; ++index) {
                  const std::size_t k = groups_[sets_[index].group].width;
                  double* matrix = &directions_[sets_[index].matrix];
                  for (std::size_t entry = 0; entry < k * k; ++entry) matrix[entry] *= step;
                  for (std::size_t i = 0; i < k; ++i) matrix[i * (k + 1)] += 1;
                  if (!multiply_by_cholesky(&factors_[sets_[index].matrix], matrix, k)) moved = false;
                }
              });
  at_start_ = false;
  return moved;
}

double Family::longest_step(const std::vector<double>& direction) {
  in_parallel(
      sets_.size(), 20 * width_ * width_ * width_, [&](std::size_t begin, std::size_t end, std::size_t) {
        for (std::size_t index = begin; index < end; ++index) {
          const Set& set = sets_[index];
          const Group& group = groups_[set.group];
          const double off_diagonal = group.per_row / (group.per_pair * std::numbers::sqrt2);
          double* matrix = &directions_[set.matrix];
          for (std::size_t i = 0; i < group.width; ++i) {
            for (std::size_t j = 0; j < group.width; ++j) {
              matrix[i * group.width + j] = direction[position(set, i, j)] * (i == j ? 1 : off_diagonal);
            }
          }
          eigenvalues(matrix, static_cast<int>(group.width), &eigenvalues_[set.rows]);
        }
      });
  const double largest = std::ranges::max(eigenvalues_);
  return largest > 0 ? 1 / largest : kInfinity;
}

}  // namespace infimum::factor_width
