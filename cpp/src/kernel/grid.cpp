#include "kernel/grid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernel/arithmetic.hpp"
#include "kernel/vector_ops.hpp"

namespace infimum::kernel {
namespace {

using Complex = std::complex<double>;

// The absolute error of a sampled wave, in roundings: 10 for its angle in [-pi, pi], 8 for libm, and a few
// for the constant factors.
constexpr double kEntryRoundings = 24;

// out(a, i, b) = sum_k matrix(i, k) in(a, k, b). Along the last axis the roles swap, to keep rows long.
void multiply_axis(const Vector& matrix, const Vector& transposed, size_t rows, size_t outer, size_t inner,
                   const double* in, double* out) {
  const auto multiply = vector_ops().multiply;
  const size_t depth = matrix.size() / rows;
  if (inner == 1) {
    multiply({outer, depth, rows, in, depth, 1, transposed.data(), out});
    return;
  }
  for (size_t a = 0; a < outer; ++a) {
    multiply({rows, depth, inner, matrix.data(), depth, 1, in + a * depth * inner, out + a * rows * inner});
  }
}

// Calls turn(first, second) on the entries for cos and sin of each frequency, along every axis.
template <class Turn>
void turn_pairs(const Grid& grid, std::vector<Complex>& tensor, const Turn& turn) {
  size_t inner = tensor.size();
  for (size_t axis = 0; grid.periodic() && axis < grid.degrees().size(); ++axis) {
    const size_t length = grid.band(axis).size();
    inner /= length;
    for (size_t start = 0; start < tensor.size(); start += length * inner) {
      for (size_t k = 1; k < length; k += 2) {
        Complex* first = &tensor[start + k * inner];
        for (size_t b = 0; b < inner; ++b) turn(first[b], first[inner + b]);
      }
    }
  }
}

Complex times_i(Complex z) { return {-z.imag(), z.real()}; }

}  // namespace

Matrix::Matrix(size_t row_count, Vector values)
    : rows(row_count), columns(values.size() / rows), entries(std::move(values)), transposed(entries.size()) {
  for (size_t i = 0; i < rows; ++i) {
    for (size_t k = 0; k < columns; ++k) transposed[k * rows + i] = entries[i * columns + k];
  }
}

void Kronecker::append(const Matrix& factor) {
  if (factor.entries.size() == 1 && factor.entries[0] == 1) return;
  factors_.push_back(&factor);
  rows_ *= factor.rows;
  columns_ *= factor.columns;
}

double Kronecker::flops() const {
  double total = 0;
  auto size = static_cast<double>(rows_);
  for (const Matrix* factor : factors_) {
    total += 2 * size * static_cast<double>(factor->columns);
    size *= static_cast<double>(factor->columns) / static_cast<double>(factor->rows);
  }
  return total;
}

double Kronecker::roundings() const {
  double total = 0;
  for (const Matrix* factor : factors_) total += static_cast<double>(factor->columns) + kEntryRoundings;
  return total;
}

// The first axis comes where the tensor is largest, since its products have the longest rows.
void Kronecker::apply(const double* in, double* out, Vector& scratch) const {
  size_t half = 1;
  for (const Matrix* factor : factors_) half *= std::max(factor->rows, factor->columns);
  scratch.resize(std::max(scratch.size(), 2 * half));
  if (factors_.empty()) *out = *in;
  size_t outer = columns_;
  size_t inner = 1;
  for (size_t axis = factors_.size(); axis-- > 0;) {
    const Matrix& factor = *factors_[axis];
    double* next = axis == 0 ? out : &scratch[axis % 2 * half];
    outer /= factor.columns;
    multiply_axis(factor.entries, factor.transposed, factor.rows, outer, inner, in, next);
    inner *= factor.rows;
    in = next;
  }
}

void Kronecker::apply_transposed(const double* in, double* out, Vector& scratch) const {
  size_t half = 1;
  for (const Matrix* factor : factors_) half *= std::max(factor->rows, factor->columns);
  scratch.resize(std::max(scratch.size(), 2 * half));
  if (factors_.empty()) *out = *in;
  size_t outer = 1;
  size_t inner = rows_;
  for (size_t axis = 0; axis < factors_.size(); ++axis) {
    const Matrix& factor = *factors_[axis];
    double* next = axis + 1 == factors_.size() ? out : &scratch[(axis + 1) % 2 * half];
    inner /= factor.rows;
    multiply_axis(factor.transposed, factor.entries, factor.columns, outer, inner, in, next);
    outer *= factor.columns;
    in = next;
  }
}

Vector outer_product(const std::vector<Vector>& factors) {
  Vector product{1};
  for (const Vector& factor : factors) {
    Vector next(product.size() * factor.size());
    for (size_t i = 0; i < product.size(); ++i) {
      for (size_t k = 0; k < factor.size(); ++k) next[i * factor.size() + k] = product[i] * factor[k];
    }
    product = std::move(next);
  }
  return product;
}

Vector Waves::values(double turns) const {
  Vector result(size());
  for (size_t k = 0; k < result.size(); ++k) {
    const double phase = angle(frequency(k) * (turns - std::nearbyint(turns)));
    result[k] = sine(k) ? std::sin(phase) : std::cos(phase);
  }
  return result;
}

Grid::Grid(bool periodic, std::vector<int> degrees, double amplitude)
    : periodic_(periodic), degrees_(std::move(degrees)), axes_(degrees_.size()) {
  for (size_t l = 0; l < axes_.size(); ++l) {
    Axis& axis = axes_[l];
    axis.even = sample(l, {periodic, false, degrees_[l]}, amplitude);
    if (!periodic) axis.odd = sample(l, {periodic, true, degrees_[l]}, amplitude);
    axis.synthesis = sample(l, band(l), 1);
    // The waves are orthogonal on the nodes, with a mean square of 1 for the constant and 1/2 otherwise.
    const size_t nodes = band(l).size();
    Vector inverse = axis.synthesis.transposed;
    for (size_t i = 0; i < inverse.size(); ++i)
      inverse[i] *= (i < nodes ? 1 : 2) / static_cast<double>(nodes);
    axis.analysis = Matrix(nodes, std::move(inverse));
    synthesis_.append(axis.synthesis);
    analysis_.append(axis.analysis);
  }
}

double Grid::node_count(bool periodic, const std::vector<int>& degrees) {
  double count = 1;
  for (const int degree : degrees) count *= (periodic ? 4.0 : 2.0) * degree + 1;
  return count;
}

double Grid::node(size_t axis, size_t index) const {
  const auto nodes = static_cast<double>(band(axis).size());
  const auto i = static_cast<double>(index);
  return periodic_ ? i / nodes : (2 * i + 1) / (4 * nodes);
}

Vector Grid::point(size_t index) const {
  Vector turns(degrees_.size());
  for (size_t axis = turns.size(); axis-- > 0;) {
    turns[axis] = node(axis, index % band(axis).size());
    index /= band(axis).size();
  }
  return turns;
}

// Every angle is a multiple of 2 pi / period, and is reduced exactly, in integers.
Matrix Grid::sample(size_t axis, Waves waves, double amplitude) const {
  const size_t nodes = band(axis).size();
  const size_t period = periodic_ ? nodes : 4 * nodes;
  Vector cosines(period);
  Vector sines(period);
  for (size_t step = 0; step < period; ++step) {
    const double nearest = static_cast<double>(step) - (2 * step > period ? static_cast<double>(period) : 0);
    const double phase = angle(nearest / static_cast<double>(period));
    cosines[step] = amplitude * std::cos(phase);
    sines[step] = amplitude * std::sin(phase);
  }
  Vector entries;
  for (size_t i = 0; i < nodes; ++i) {
    for (size_t k = 0; k < waves.size(); ++k) {
      const size_t step = (periodic_ ? i : 2 * i + 1) * waves.frequency(k) % period;
      entries.push_back(waves.frequency(k) == 0 ? 1 : (waves.sine(k) ? sines : cosines)[step]);
    }
  }
  return {nodes, std::move(entries)};
}

Kronecker Grid::roots(const std::uint8_t* odd) const {
  Kronecker product;
  for (size_t l = 0; l < axes_.size(); ++l) product.append(odd[l] != 0 ? axes_[l].odd : axes_[l].even);
  return product;
}

// c cos + s sin = (c - i s) / 2 exp(+) + (c + i s) / 2 exp(-).
std::vector<Complex> Grid::to_exponentials(const Vector& coefficients) const {
  std::vector<Complex> tensor(coefficients.begin(), coefficients.end());
  turn_pairs(*this, tensor, [](Complex& first, Complex& second) {
    const Complex turned = times_i(second);
    second = 0.5 * (first + turned);
    first = 0.5 * (first - turned);
  });
  return tensor;
}

Vector Grid::from_exponentials(std::vector<Complex> coefficients) const {
  turn_pairs(*this, coefficients, [](Complex& first, Complex& second) {
    const Complex difference = first - second;
    first += second;
    second = times_i(difference);
  });
  Vector real(coefficients.size());
  std::ranges::transform(coefficients, real.begin(), [](Complex z) { return z.real(); });
  return real;
}

size_t Grid::position(std::span<const int> frequency, int sign) const {
  size_t index = 0;
  for (size_t axis = 0; axis < degrees_.size(); ++axis) {
    const int limit = 2 * degrees_[axis];
    if (frequency[axis] > limit || frequency[axis] < -limit) return size();
    const int n = sign * frequency[axis];
    index = index * band(axis).size() + (periodic_ ? (n > 0 ? 2 * n - 1 : -2 * n) : std::abs(n));
  }
  return index;
}

}  // namespace infimum::kernel
