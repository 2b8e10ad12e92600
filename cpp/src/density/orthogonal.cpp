#include "density/orthogonal.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numbers>

namespace infimum::density {
namespace {

constexpr double kRootHalf = std::numbers::sqrt2 / 2;

}  // namespace

Recurrence::Recurrence(Family family, int degree) : links_(degree + 1, 0.5), inverses_(degree + 1) {
  if (family == Family::first_kind) links_[0] = kRootHalf;
  for (int b = 0; b <= degree; ++b) {
    if (family == Family::legendre) links_[b] = (b + 1) / std::sqrt((2.0 * b + 1) * (2.0 * b + 3));
    inverses_[b] = 1 / links_[b];
  }
}

void Recurrence::values(double t, int degree, double* result) const {
  result[0] = 1;
  double behind = 0;
  for (int b = 0; b < degree; ++b) {
    result[b + 1] = (t * result[b] - behind) * inverses_[b];
    behind = links_[b] * result[b];
  }
}

void Recurrence::slopes(double t, int degree, const double* values, double* result) const {
  result[0] = 0;
  double behind = 0;
  for (int b = 0; b < degree; ++b) {
    result[b + 1] = (values[b] + t * result[b] - behind) * inverses_[b];
    behind = links_[b] * result[b];
  }
}

double ProductTable::bytes(Family family, std::span<const int> factors, int degree) {
  double total = 0;
  for (const int a : factors) {
    const double width = family == Family::legendre ? std::min(a, degree / 2) + 1 : 2;
    total += (degree + 1.0) * (width * sizeof(Entry) + sizeof(std::size_t));
  }
  return total;
}

ProductTable::ProductTable(Family family, std::span<const int> factors, int degree) : starts_{0} {
  const int highest = factors.empty() ? 0 : *std::ranges::max_element(factors);
  first_rows_.resize(highest + 1);
  entries_.reserve(static_cast<std::size_t>(bytes(family, factors, degree)) / sizeof(Entry));

  // central[r] = binomial(2r, r) / 4^r, with 2r roundings.
  std::vector<double> central{1};
  if (family == Family::legendre) {
    const int last = degree + highest / 2;
    for (int r = 1; r <= last; ++r) central.push_back(central.back() * (2.0 * r - 1) / (2.0 * r));
    roundings_ = 4.0 * last + 8;
  }
  for (const int a : factors) {
    first_rows_[a] = starts_.size() - 1;
    for (int b = 0; b <= degree; ++b) {
      if (family == Family::legendre) {
        add_legendre_row(central, a, b, degree);
      } else {
        add_chebyshev_row(family, a, b, degree);
      }
      starts_.push_back(entries_.size());
    }
  }
}

// 2 T_a T_b = T_(b+a) + T_|b-a| and 2 T_a U_b = U_(b+a) + U_(b-a), with U_(-1) = 0 and U_(-j) = -U_(j-2).
void ProductTable::add_chebyshev_row(Family family, int a, int b, int degree) {
  const auto add = [&](int column, double value) {
    if (column <= degree) entries_.push_back({column, value});
  };
  if (family == Family::first_kind) {
    if (b > 0) add(std::abs(b - a), b == a ? kRootHalf : 0.5);
    add(b + a, b == 0 ? kRootHalf : 0.5);
  } else {
    if (b >= a) add(b - a, 0.5);
    if (b < a - 1) add(a - b - 2, -0.5);
    add(b + a, 0.5);
  }
}

// Adams' formula: with 2s = a + b + g, the mean of P_a P_b P_g is c_(s-a) c_(s-b) c_(s-g) / ((2s + 1) c_s).
void ProductTable::add_legendre_row(const std::vector<double>& central, int a, int b, int degree) {
  for (int g = std::abs(a - b); g <= std::min(a + b, degree); g += 2) {
    const int s = (a + b + g) / 2;
    const double mean = central[s - a] * central[s - b] * central[s - g] / ((2.0 * s + 1) * central[s]);
    entries_.push_back({g, mean * std::sqrt((2.0 * b + 1) * (2.0 * g + 1))});
  }
}

}  // namespace infimum::density
