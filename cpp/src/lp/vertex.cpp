#include "lp/vertex.hpp"

#include <algorithm>
#include <cmath>

namespace infimum::lp {
namespace {

// A difference this much smaller than its terms is rounding noise. Dropping it keeps the inverse sparse.
constexpr double kCancelled = 2e-13;

double cleaned_sum(double a, double b) {
  const double sum = a + b;
  return std::abs(sum) > kCancelled * std::abs(b) ? sum : 0;
}

}  // namespace

Vertex::Vertex(int variables) : variables_(variables), place_(variables, -1), dense_(variables) {}

int Vertex::add_row(std::span<const Entry> entries) {
  entries_.insert(entries_.end(), entries.begin(), entries.end());
  starts_.push_back(entries_.size());
  place_.push_back(-1);
  return constraints() - 1;
}

void Vertex::remove_rows(const std::vector<bool>& kept) {
  int count = 0;
  std::size_t end = 0;
  std::size_t from = 0;
  for (int j = variables_; j < constraints(); ++j) {
    const std::size_t to = starts_[j - variables_ + 1];
    if (kept[j]) {
      if (end != from) std::copy(entries_.data() + from, entries_.data() + to, entries_.data() + end);
      end += to - from;
      place_[variables_ + count] = place_[j];
      if (place_[j] >= 0) rows_[place_[j]] = variables_ + count;
      starts_[++count] = end;
    }
    from = to;
  }
  starts_.resize(count + 1);
  entries_.resize(end);
  place_.resize(variables_ + count);
}

void Vertex::release_rows() {
  std::ranges::fill(place_, -1);
  rows_.clear();
  basics_.clear();
}

void Vertex::express(int constraint, std::vector<Entry>& weights) {
  const Entry unit{constraint, 1};
  express(constraint < variables_ ? std::span(&unit, 1) : row(constraint), weights);
}

void Vertex::express(std::span<const Entry> form, std::vector<Entry>& weights) {
  const std::size_t size = rows_.size();
  by_row_.assign(size, 0.0);
  double* shares = by_row_.data();
  for (const auto [j, value] : form) {
    if (place_[j] < 0) {
      dense_[j] = value;
      continue;
    }
    const double* inverse = inverse_row(place_[j]);
    for (std::size_t r = 0; r < size; ++r) shares[r] = cleaned_sum(shares[r], value * inverse[r]);
    work_ += size;
  }
  weights.clear();
  for (std::size_t r = 0; r < size; ++r) {
    if (shares[r] == 0) continue;
    weights.push_back({rows_[r], shares[r]});
    for (const auto [j, value] : row(rows_[r])) dense_[j] = cleaned_sum(dense_[j], -shares[r] * value);
    work_ += 4 * row(rows_[r]).size();
  }
  for (int j = 0; j < variables_; ++j) {
    if (dense_[j] != 0 && place_[j] < 0) weights.push_back({j, dense_[j]});
    dense_[j] = 0;
  }
  work_ += 2 * size + 2 * static_cast<std::size_t>(variables_);
}

void Vertex::respond_in_variables(std::span<const Entry> changes, std::vector<double>& response) {
  response.assign(constraints(), 0.0);
  bool variables_move = false;
  for (const auto [j, change] : changes) {
    response[j] = change;
    variables_move |= j < variables_;
  }
  sparse_.clear();
  for (int r = 0; r < std::ssize(rows_); ++r) {
    double rest = response[rows_[r]];
    if (variables_move) {
      for (const auto [j, value] : row(rows_[r])) rest -= value * response[j];
      work_ += 2 * row(rows_[r]).size();
    }
    if (rest != 0) sparse_.push_back({r, rest});
  }
  for (std::size_t b = 0; b < basics_.size(); ++b) {
    const double* inverse = inverse_row(b);
    double sum = 0;
    double size = 0;
    for (const auto [r, rest] : sparse_) {
      sum += inverse[r] * rest;
      size += std::abs(inverse[r] * rest);
    }
    response[basics_[b]] = std::abs(sum) > kCancelled * size ? sum : 0;
  }
  work_ += 2 * basics_.size() * (sparse_.size() + 1);
}

void Vertex::respond(std::span<const Entry> changes, std::vector<double>& response) {
  respond_in_variables(changes, response);
  for (int i = variables_; i < constraints(); ++i) {
    if (place_[i] >= 0) continue;
    double sum = 0;
    for (const auto [j, value] : row(i)) sum += value * response[j];
    response[i] = sum;
  }
  work_ += 2 * entries_.size() + 8 * place_.size();
}

void Vertex::make_room() {
  if (rows_.size() < stride_) return;
  const std::size_t stride = stride_ + stride_ / 2 + 16;
  std::vector<double> larger(stride * stride);
  for (std::size_t b = 0; b < basics_.size(); ++b)
    std::copy_n(inverse_row(b), rows_.size(), &larger[b * stride]);
  inverse_ = std::move(larger);
  stride_ = stride;
}

void Vertex::exchange(int entering, int leaving, std::span<const Entry> weights,
                      const std::vector<double>& response) {
  make_room();
  const std::size_t size = rows_.size();
  if (leaving < variables_) {
    std::fill_n(inverse_row(basics_.size()), size, 0.0);
    place_[leaving] = static_cast<int>(basics_.size());
    basics_.push_back(leaving);
  }
  double pivot = 0;
  sparse_.clear();
  for (const auto [j, weight] : weights) {
    if (j == leaving) pivot = weight;
    if (j >= variables_) sparse_.push_back({place_[j], weight});
  }
  const std::size_t column = leaving < variables_ ? size : place_[leaving];
  for (std::size_t b = 0; b < basics_.size(); ++b) {
    double* inverse = inverse_row(b);
    const double factor = response[basics_[b]] / pivot;
    if (factor != 0) {
      for (const auto [r, weight] : sparse_) inverse[r] = cleaned_sum(inverse[r], -factor * weight);
      work_ += 2 * sparse_.size();
    }
    inverse[column] = factor;
  }
  work_ += 4 * size;

  // The entering constraint takes that column, which is dropped again if it is a variable.
  if (leaving >= variables_) place_[leaving] = -1;
  if (entering >= variables_) {
    rows_.resize(basics_.size());
    rows_[column] = entering;
    place_[entering] = static_cast<int>(column);
    return;
  }
  const int position = place_[entering];
  if (entering != basics_.back()) std::copy_n(inverse_row(basics_.size() - 1), size, inverse_row(position));
  basics_[position] = basics_.back();
  place_[basics_.back()] = position;
  basics_.pop_back();
  place_[entering] = -1;
  if (leaving < variables_) return;
  if (column + 1 < size) {
    for (std::size_t b = 0; b < basics_.size(); ++b) inverse_row(b)[column] = inverse_row(b)[size - 1];
    rows_[column] = rows_.back();
    place_[rows_[column]] = static_cast<int>(column);
  }
  rows_.pop_back();
}

}  // namespace infimum::lp
