#include "lifted/convex.hpp"

namespace infimum::lifted {
namespace {

constexpr std::size_t kMaxVariables = 100;
constexpr int kFactorBits = 45;
constexpr double kLeastPivot = 1e-13;
constexpr double kLargestRest = 1e-10;

// The coefficient of x_i x_j and its column, under both i and j.
struct Entry {
  int column;
  Rational coefficient;
};
using Quadratic = std::map<int, std::map<int, Entry>>;

Quadratic quadratic_part(const Program& program, const Builder& builder, const Form& form) {
  Quadratic quadratic;
  for (const auto& [k, coefficient] : form.terms) {
    const Column& column = program.columns[k];
    const bool square = column.operation == Operation::integer_power && column.integer == 2;
    if ((!square && column.operation != Operation::multiply) || !builder.is_plain(column.left) ||
        !builder.is_plain(column.right))
      continue;
    quadratic[column.left][column.right] = quadratic[column.right][column.left] = {k, coefficient};
  }
  return quadratic;
}

// Takes the variables that are linked to the first out of `quadratic`.
Quadratic first_group(Quadratic& quadratic) {
  Quadratic group;
  for (std::vector<int> pending{quadratic.begin()->first}; !pending.empty();) {
    auto row = quadratic.extract(pending.back());
    pending.pop_back();
    if (row.empty()) continue;
    for (const auto& [other, entry] : row.mapped()) pending.push_back(other);
    group.insert(std::move(row));
  }
  return group;
}

// The rows of L, with L'L about the matrix, by Cholesky's method with pivoting. None if it is not
// semidefinite.
std::vector<std::vector<double>> square_roots(std::vector<std::vector<double>> matrix) {
  const std::size_t n = matrix.size();
  std::vector<std::vector<double>> roots;
  while (roots.size() < n) {
    std::size_t pivot = 0;
    for (std::size_t i = 0; i < n; ++i) pivot = matrix[i][i] > matrix[pivot][pivot] ? i : pivot;
    if (!(matrix[pivot][pivot] > kLeastPivot)) break;
    std::vector<double>& root = roots.emplace_back(matrix[pivot]);
    const double scale = std::sqrt(root[pivot]);
    for (double& entry : root) entry /= scale;
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j)
        matrix[i][j] = i == pivot || j == pivot ? 0 : matrix[i][j] - root[i] * root[j];
    }
  }
  const auto vanishes = [](const std::vector<double>& row) {
    return std::ranges::all_of(row, [](double x) { return std::abs(x) < kLargestRest; });
  };
  if (!std::ranges::all_of(matrix, vanishes)) roots.clear();
  return roots;
}

bool rewrite(Builder& builder, const Quadratic& group, int sign, SumOfSquares& result) {
  std::vector<int> variables;
  std::vector<double> scales;  // powers of two, which bring the diagonal between 1/4 and 1
  for (const auto& [variable, row] : group) {
    const double diagonal = row.contains(variable) ? sign * row.at(variable).coefficient.nearest() : 0;
    if (!(diagonal > 1e-100 && diagonal < 1e100)) return false;
    variables.push_back(variable);
    scales.push_back(std::ldexp(1.0, std::ilogb(std::sqrt(diagonal)) + 1));
  }
  const std::size_t n = variables.size();
  std::vector<std::vector<double>> matrix(n, std::vector<double>(n));
  for (std::size_t i = 0; i < n; ++i) {
    for (const auto& [other, entry] : group.at(variables[i])) {
      const std::size_t j = std::ranges::lower_bound(variables, other) - variables.begin();
      matrix[i][j] = sign * entry.coefficient.nearest() / (scales[i] * scales[j] * (i == j ? 1 : 2));
    }
  }
  std::vector<std::vector<double>> roots = square_roots(std::move(matrix));
  if (roots.empty()) return false;

  for (std::vector<double>& root : roots) {
    Form linear;
    for (std::size_t i = 0; i < n; ++i) {
      root[i] = std::nearbyint(std::ldexp(root[i], kFactorBits));
      linear.add(variables[i], Rational::of(std::ldexp(root[i] * scales[i], -kFactorBits)));
    }
    result.squares.add(builder.integer_power(linear, 2), sign);
  }
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      __extension__ __int128 sum = 0;
      for (const std::vector<double>& root : roots)
        sum += decltype(sum){static_cast<std::int64_t>(root[i])} * static_cast<std::int64_t>(root[j]);
      const auto unit = static_cast<std::int64_t>(std::ldexp(1.0, kFactorBits));
      const Rational exact = Rational(static_cast<std::int64_t>(sum / unit), unit) +
                             Rational(static_cast<std::int64_t>(sum % unit), unit) * Rational(1, unit);
      const Rational coefficient = exact * Rational::of(-sign * scales[i] * scales[j] * (i == j ? 1 : 2));
      const std::map<int, Entry>& row = group.at(variables[i]);
      if (const auto entry = row.find(variables[j]); entry != row.end()) {
        result.squares.add(entry->second.column, -entry->second.coefficient);
        result.remainder.add(entry->second.column, entry->second.coefficient + coefficient);
      } else if (sum != 0) {
        result.remainder.add(builder.product(builder.form(variables[i]), builder.form(variables[j])),
                             coefficient);
      }
    }
  }
  return true;
}

}  // namespace

std::optional<SumOfSquares> as_squares(Builder& builder, const Program& program, const Form& form, int sign) {
  const auto is_binary = [&](const auto& row) {
    const int k = row.first;
    return k < program.dimension && program.columns[k].integral &&
           program.bounds.upper[k] - program.bounds.lower[k] <= 1;
  };
  SumOfSquares result{form, {}};
  bool changed = false;
  for (Quadratic quadratic = quadratic_part(program, builder, form); !quadratic.empty();) {
    const Quadratic group = first_group(quadratic);
    // The planes of a product of binary variables are exact.
    if (group.size() < 2 || group.size() > kMaxVariables || std::ranges::all_of(group, is_binary)) continue;
    changed |= rewrite(builder, group, sign, result);
  }
  return changed ? std::optional(std::move(result)) : std::nullopt;
}

}  // namespace infimum::lifted
