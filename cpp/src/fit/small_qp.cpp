#include "fit/small_qp.hpp"

#include <algorithm>
#include <numeric>

#include "core/linalg.hpp"
#include "core/rounding.hpp"

namespace infimum::fitting {
namespace {

double slack_at(const Inequality& inequality, const std::vector<double>& z, double& size) {
  double slack = inequality.slack;
  size = std::abs(slack);
  for (int k = 0; k < 3; ++k) {
    const double part = inequality.weights[k] * z[inequality.columns[k]];
    slack += part;
    size += std::abs(part);
  }
  return slack;
}

}  // namespace

// Scales H to a unit diagonal, and adds the least ridge with which it has a Cholesky factor.
bool SmallQp::factor(const double* matrix, int stride) {
  const std::size_t n = n_;
  scale_.resize(n);
  factor_.resize(n * n);
  for (std::size_t i = 0; i < n; ++i) scale_[i] = 1 / std::sqrt(std::max(matrix[i * stride + i], 1e-280));
  bool factored = false;
  for (const double ridge : {1e-14, 1e-12, 1e-9}) {
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t k = 0; k < i; ++k) factor_[i * n + k] = matrix[i * stride + k] * scale_[i] * scale_[k];
      factor_[i * n + i] = 1 + ridge;
    }
    factored = cholesky(factor_.data(), n_);
    if (factored) break;
  }
  if (!factored) return false;
  basis_.assign(n * n, 0.0);
  for (int i = 0; i < n_; ++i) {
    double* row = basis(i);
    row[i] = scale_[i];
    for (int k = 0; k < i; ++k) {
      const double weight = factor_[i * n + k];
      const double* earlier = basis(k);
      for (int l = 0; l <= k; ++l) row[l] -= weight * earlier[l];
    }
    const double inverse = 1 / factor_[i * n + i];
    for (int l = 0; l <= i; ++l) row[l] *= inverse;
  }
  return true;
}

bool SmallQp::solve(const double* matrix, int stride, std::span<const double> gradient,
                    std::span<const Inequality> inequalities) {
  n_ = static_cast<int>(gradient.size());
  z_.assign(n_, 0.0);
  if (!factor(matrix, stride)) return false;
  for (int i = 0; i < n_; ++i) {
    const double* row = basis(i);
    const double length = std::inner_product(row, row + i + 1, gradient.begin(), 0.0);
    for (int l = 0; l <= i; ++l) z_[l] -= length * row[l];
  }
  triangle_.resize(basis_.size());
  image_.resize(n_);
  rates_.resize(n_);
  active_.clear();
  multipliers_.clear();
  settled_.assign(inequalities.size(), 0);
  for (int round = 0; round < 4 * n_ + 8; ++round) {
    int worst = -1;
    double most = 0;
    for (int k = 0; k < std::ssize(inequalities); ++k) {
      if (settled_[k] != 0) continue;
      const Inequality& one = inequalities[k];
      double size = 0;
      const double slack = slack_at(one, z_, size);
      if (!(slack < -1e-12 * size)) continue;
      double norm = 0;
      for (int i = 0; i < 3; ++i) norm += std::abs(one.weights[i]) * scale_[one.columns[i]];
      if (-slack > most * norm) {
        most = -slack / norm;
        worst = k;
      }
    }
    if (worst < 0) break;
    enforce(inequalities[worst], worst);
  }
  return std::ranges::all_of(z_, [](double entry) { return std::isfinite(entry); });
}

void SmallQp::rotate_basis(int i, double cosine, double sine) {
  double* first = basis(i);
  double* second = basis(i + 1);
  for (int l = 0; l < n_; ++l) {
    const double a = first[l];
    first[l] = cosine * a + sine * second[l];
    second[l] = cosine * second[l] - sine * a;
  }
}

// Raises the inequality's multiplier until it holds, and releases the active ones whose multipliers vanish.
void SmallQp::enforce(const Inequality& inequality, int index) {
  settled_[index] = 1;
  for (double multiplier = 0;;) {
    const int count = static_cast<int>(active_.size());
    double whole = 0;
    double free = 0;
    for (int i = 0; i < n_; ++i) {
      image_[i] = 0;
      for (int k = 0; k < 3; ++k) image_[i] += inequality.weights[k] * basis(i)[inequality.columns[k]];
      (i < count ? whole : free) += image_[i] * image_[i];
    }
    double size = 0;
    const bool moves = free > 1e-26 * whole;
    double length = moves ? -slack_at(inequality, z_, size) / free : kInfinity;
    int blocking = -1;
    for (int i = count - 1; i >= 0; --i) {
      double rate = image_[i];
      for (int k = i + 1; k < count; ++k) rate -= triangle(i, k) * rates_[k];
      rates_[i] = rate / triangle(i, i);
      if (rates_[i] > 0 && multipliers_[i] < length * rates_[i]) {
        length = multipliers_[i] / rates_[i];
        blocking = i;
      }
    }
    if (!std::isfinite(length)) return;
    for (int i = count; moves && i < n_; ++i) {
      const double* row = basis(i);
      const double weight = length * image_[i];
      for (int l = 0; l < n_; ++l) z_[l] += weight * row[l];
    }
    for (int i = 0; i < count; ++i) multipliers_[i] -= length * rates_[i];
    multiplier += length;
    if (blocking >= 0) {
      release(blocking);
      continue;
    }
    for (int i = n_ - 2; i >= count; --i) {
      const double norm = std::sqrt(image_[i] * image_[i] + image_[i + 1] * image_[i + 1]);
      if (image_[i + 1] == 0 || norm == 0) continue;
      rotate_basis(i, image_[i] / norm, image_[i + 1] / norm);
      image_[i] = norm;
    }
    for (int i = 0; i <= count; ++i) triangle(i, count) = image_[i];
    active_.push_back(index);
    multipliers_.push_back(multiplier);
    return;
  }
}

void SmallQp::release(int position) {
  settled_[active_[position]] = 0;
  active_.erase(active_.begin() + position);
  multipliers_.erase(multipliers_.begin() + position);
  const int count = static_cast<int>(active_.size());
  for (int k = position; k < count; ++k) std::copy_n(&triangle(0, k + 1), k + 2, &triangle(0, k));
  for (int i = position; i < count; ++i) {
    const double norm = std::sqrt(triangle(i, i) * triangle(i, i) + triangle(i + 1, i) * triangle(i + 1, i));
    const double cosine = triangle(i, i) / norm;
    const double sine = triangle(i + 1, i) / norm;
    for (int k = i; k < count; ++k) {
      const double a = triangle(i, k);
      triangle(i, k) = cosine * a + sine * triangle(i + 1, k);
      triangle(i + 1, k) = cosine * triangle(i + 1, k) - sine * a;
    }
    rotate_basis(i, cosine, sine);
  }
}

}  // namespace infimum::fitting
