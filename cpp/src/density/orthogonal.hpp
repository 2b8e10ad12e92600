// Three families of orthonormal polynomials p_0 = 1, p_1, ... for probability measures on [-1, 1].
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace infimum::density {

enum class Family : std::uint8_t {
  first_kind,   // sqrt(2) T_b, for dt / (pi sqrt(1 - t^2))
  second_kind,  // U_b, for that measure times 2 (1 - t^2)
  legendre,     // sqrt(2b + 1) P_b, for dt / 2
};

// The recurrence t p_b = link(b) p_(b+1) + link(b-1) p_(b-1), tabulated up to a degree.
class Recurrence {
 public:
  Recurrence(Family family, int degree);

  double link(int b) const { return links_[b]; }
  // p_0(t) to p_degree(t).
  void values(double t, int degree, double* result) const;
  // Their derivatives, given their values.
  void slopes(double t, int degree, const double* values, double* result) const;

 private:
  std::vector<double> links_;
  std::vector<double> inverses_;
};

// Multiplication by F_a in the basis p_0 ... p_k, where F_a is P_a for Legendre and T_a otherwise.
// The matrix of the entries' absolute values has spectral norm at most 1: the entries are non-negative
// and |F_a| <= 1, or (second kind) a row holds at most two, of size 1/2.
class ProductTable {
 public:
  struct Entry {
    int column;
    double value;
  };

  // `factors` lists the distinct degrees a, each between 1 and 2k.
  ProductTable(Family family, std::span<const int> factors, int degree);

  static double bytes(Family family, std::span<const int> factors, int degree);

  // The non-zero <F_a p_b, p_g> with g <= k, by increasing g.
  std::span<const Entry> row(int a, int b) const {
    const std::size_t position = first_rows_[a] + b;
    return {entries_.data() + starts_[position], entries_.data() + starts_[position + 1]};
  }

  // Every entry has a relative error of at most gamma(roundings()).
  double roundings() const { return roundings_; }

 private:
  void add_chebyshev_row(Family family, int a, int b, int degree);
  void add_legendre_row(const std::vector<double>& central, int a, int b, int degree);

  std::vector<std::size_t> first_rows_;
  std::vector<std::size_t> starts_;
  std::vector<Entry> entries_;
  double roundings_ = 1;
};

}  // namespace infimum::density
