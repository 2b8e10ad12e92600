#include "density/hierarchy.hpp"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>

#include "density/limits.hpp"

namespace infimum::density {
namespace {

// Row numbers are ints.
constexpr double kMaxOrder = 0x1p30;
// The Lanczos vectors, the proposal and the quotient's copies.
constexpr double kSolverBytesPerRow = 10 * sizeof(double);

std::vector<int> distinct_degrees(const Terms& terms) {
  std::vector<int> degrees;
  degrees.reserve(terms.nodes.size());
  for (const Terms::Node& node : terms.nodes) degrees.push_back(node.degree);
  std::ranges::sort(degrees);
  degrees.erase(std::unique(degrees.begin(), degrees.end()), degrees.end());
  return degrees;
}

}  // namespace

Hierarchy::Hierarchy(const Polynomial& function, const Box& box, const std::vector<int>& halves,
                     const UpperBoundSettings& settings)
    : box_(box), measure_(settings.measure), half_degree_(halves.back()) {
  const auto limit = static_cast<double>(settings.memory_limit);
  terms_ = orthogonal_terms(function, box, measure_, 2 * half_degree_, limit);
  const int dimension = static_cast<int>(terms_.axes.size());
  const double order = IndexSet::count(dimension, half_degree_);
  const std::string what = "degree " + std::to_string(2 * half_degree_) + " in " + std::to_string(dimension) +
                           " variables, an eigenvalue problem of order " + rough_number(order) + ",";

  const std::vector<int> factors = distinct_degrees(terms_);
  std::vector<Family> families{plain_family(measure_)};
  if (measure_ == Measure::chebyshev) families.push_back(Family::second_kind);
  double shared = order * IndexSet::kBytesPerRow;
  for (const Family family : families) shared += ProductTable::bytes(family, factors, half_degree_);
  for (const int half : halves) shared += IndexSet::count(dimension, half) * sizeof(double);
  require_memory(shared + order * kSolverBytesPerRow, limit, what.c_str());
  if (order > kMaxOrder) throw InputError(what + " is past the largest order, 2^30");
  for (const Family family : families) tables_.emplace_back(family, factors, half_degree_);

  // A small matrix fits even if it is dense.
  width_ = order <= 64 ? order : estimate_width(terms_, tables({}), half_degree_);
  worker_bytes_ = order * (kSolverBytesPerRow + std::min(width_, order) * SlicedMatrix::kBytesPerEntry);
  require_memory(shared + worker_bytes_, limit, what.c_str());
  free_bytes_ = limit - shared;
  basis_ = std::make_shared<IndexSet>(dimension, half_degree_);
}

int Hierarchy::matrices_in_memory() const {
  return static_cast<int>(std::clamp(free_bytes_ / worker_bytes_, 1.0, kMaxOrder));
}

bool Hierarchy::next_subset(std::vector<int>& subset) const {
  const int size = static_cast<int>(subset.size());
  const int dimension = basis_->dimension();
  for (int i = size - 1; i >= 0; --i) {
    if (subset[i] + size - i == dimension) continue;
    std::iota(subset.begin() + i, subset.end(), subset[i] + 1);
    return true;
  }
  if (measure_ == Measure::lebesgue || size == std::min(dimension, half_degree_)) return false;
  subset.resize(size + 1);
  std::iota(subset.begin(), subset.end(), 0);
  return true;
}

AxisTables Hierarchy::tables(const std::vector<int>& subset) const {
  AxisTables tables(terms_.axes.size(), &tables_.front());
  for (const int axis : subset) tables[axis] = &tables_.back();
  return tables;
}

std::optional<SlicedMatrix> Hierarchy::matrix(const std::vector<int>& subset, Monitor& monitor) const {
  return assemble(terms_, tables(subset), *basis_, half_degree_ - static_cast<int>(subset.size()), width_,
                  monitor);
}

Density Hierarchy::density(const std::vector<int>& subset, std::vector<double> coefficients) const {
  std::vector<Family> families(terms_.axes.size(), plain_family(measure_));
  for (const int axis : subset) families[axis] = Family::second_kind;
  const int degree = (*basis_)[static_cast<int>(coefficients.size()) - 1].total;
  return Density(std::make_shared<Density::Square>(Density::Square{
      box_, measure_, degree, terms_.axes, std::move(families), basis_, std::move(coefficients)}));
}

}  // namespace infimum::density
