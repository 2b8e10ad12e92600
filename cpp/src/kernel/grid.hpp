// Tensor grids that determine a sum of squares of bounded degree, and the transforms to and from them.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace infimum::kernel {

using std::size_t;
using Vector = std::vector<double>;

// Row-major, with its transpose alongside.
struct Matrix {
  size_t rows = 0;
  size_t columns = 0;
  Vector entries;
  Vector transposed;

  Matrix() = default;
  Matrix(size_t row_count, Vector values);
};

// A Kronecker product with one factor per axis, applied as one matrix product after another.
class Kronecker {
 public:
  void append(const Matrix& factor);

  // Without those that are the number 1.
  const std::vector<const Matrix*>& factors() const { return factors_; }
  size_t rows() const { return rows_; }
  size_t columns() const { return columns_; }
  double flops() const;
  // An output's error is at most gamma(roundings()) times the sum of its terms' largest possible sizes.
  double roundings() const;
  void apply(const double* in, double* out, Vector& scratch) const;
  void apply_transposed(const double* in, double* out, Vector& scratch) const;

 private:
  std::vector<const Matrix*> factors_;
  size_t rows_ = 1;
  size_t columns_ = 1;
};

// The row-major tensor of all products.
Vector outer_product(const std::vector<Vector>& factors);

// A real basis along one axis: 1, cos, sin, cos 2, ... on the torus; on the box the cosines or the sines.
struct Waves {
  bool periodic;
  bool odd;
  int degree;

  size_t size() const { return periodic ? 2 * degree + 1 : (odd ? degree : degree + 1); }
  int frequency(size_t k) const { return static_cast<int>(periodic ? (k + 1) / 2 : (odd ? k + 1 : k)); }
  bool sine(size_t k) const { return periodic ? k > 0 && k % 2 == 0 : odd; }
  Vector values(double turns) const;
};

// The nodes are equally spaced on the torus, and Chebyshev's on the box. There are as many as a function
// of twice the roots' degrees has coefficients, so its values and its coefficients determine each other.
class Grid {
 public:
  // The non-constant features of the roots are multiplied by `amplitude`.
  Grid(bool periodic, std::vector<int> degrees, double amplitude = 1);
  Grid(const Grid&) = delete;
  Grid& operator=(const Grid&) = delete;

  // The number of nodes, which may be far too large for an integer.
  static double node_count(bool periodic, const std::vector<int>& degrees);

  bool periodic() const { return periodic_; }
  const std::vector<int>& degrees() const { return degrees_; }
  size_t size() const { return synthesis_.rows(); }
  // The basis of the squares along an axis.
  Waves band(size_t axis) const { return {periodic_, false, 2 * degrees_[axis]}; }
  double node(size_t axis, size_t index) const;
  Vector point(size_t index) const;

  // From the weights of a root with these parities to its values.
  Kronecker roots(const std::uint8_t* odd) const;
  // From coefficients in the bands to values, and back.
  const Kronecker& synthesis() const { return synthesis_; }
  const Kronecker& analysis() const { return analysis_; }
  const Matrix& synthesis(size_t axis) const { return axes_[axis].synthesis; }
  const Matrix& analysis(size_t axis) const { return axes_[axis].analysis; }

  // Between coefficients in the bands and those of exponentials. On the box nothing changes.
  std::vector<std::complex<double>> to_exponentials(const Vector& coefficients) const;
  Vector from_exponentials(std::vector<std::complex<double>> coefficients) const;
  // Where a frequency sits among the exponentials; size() if it is outside the bands.
  size_t position(std::span<const int> frequency, int sign = 1) const;

 private:
  struct Axis {
    Matrix even;
    Matrix odd;
    Matrix synthesis;
    Matrix analysis;
  };

  Matrix sample(size_t axis, Waves waves, double amplitude) const;

  bool periodic_;
  std::vector<int> degrees_;
  std::vector<Axis> axes_;
  Kronecker synthesis_;
  Kronecker analysis_;
};

}  // namespace infimum::kernel
