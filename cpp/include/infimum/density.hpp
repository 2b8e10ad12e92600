// Upper bounds on the minimum of a polynomial: its mean under the best density of a given degree.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <vector>

#include "infimum/device.hpp"
#include "infimum/series.hpp"

namespace infimum {

// The largest degree of a density.
inline constexpr int kMaxDensityDegree = 100000;

// Here t is x, moved to [-1, 1]^n.
enum class Measure : std::uint8_t {
  chebyshev,  // prod dt_i / (pi sqrt(1 - t_i^2)); a density is a square times some of the 1 - t_i^2
  lebesgue,   // dx; a density is a square
};

// A polynomial probability density on a box. Copies share their data, and all methods are safe to call from
// several threads. Lists of points are row-major. A fixed variable keeps its value and takes no part in the
// measure.
class Density {
 public:
  // The form that the library computes with. Not part of the supported interface.
  struct Square;
  explicit Density(std::shared_ptr<const Square> square);
  const Square& square() const { return *square_; }

  const Box& box() const;
  Measure measure() const;
  // The variables i whose factor 1 - t_i^2 multiplies the square.
  std::vector<int> subset() const;

  // The polynomial, which integrates to 1 against the measure. It is 0 outside the box.
  std::vector<double> values(const std::vector<double>& points) const;
  std::vector<double> mean() const;
  // The local maxima of the polynomial that reach `threshold` times the highest, highest first, as found by
  // ascents from `starts` draws. Variables that it does not depend on are at their centres.
  std::vector<double> modes(double threshold = 0.1, int starts = 256, std::uint64_t seed = 0) const;
  // Independent draws.
  std::vector<double> sample(std::size_t count, std::uint64_t seed = 0) const;

 private:
  std::shared_ptr<const Square> square_;
};

struct UpperBoundSettings {
  Measure measure = Measure::chebyshev;
  double time_limit = std::numeric_limits<double>::infinity();  // seconds
  std::size_t memory_limit = std::size_t{1} << 31U;             // bytes of working memory
  int threads = 0;                                              // 0: all that this process may use
  std::shared_ptr<Device> device;                               // for the sparse products; null: the CPU
  Callback callback;
};

struct UpperBound {
  // optimal if no density of this degree does better, to the eigensolver's tolerance. Otherwise time_limit,
  // interrupted or precision_limit.
  Status status;
  // At least the exact mean of f under the density, and so at least min f, under every status.
  double upper_bound;
  int degree;
  Density density;
};

// Throws InputError at once for a degree out of range or a size past the memory limit.
UpperBound upper_bound(const Polynomial& function, const Box& box, int degree,
                       const UpperBoundSettings& settings = {});

// One bound for each degree, in the order given, from one set of matrices. They never rise with the degree.
std::vector<UpperBound> upper_bounds(const Polynomial& function, const Box& box,
                                     const std::vector<int>& degrees,
                                     const UpperBoundSettings& settings = {});

// The damping factors g_0 = 1, g_1, ..., g_degree of the Jackson kernel.
std::vector<double> jackson_coefficients(int degree);

// The values of the Jackson density around `centre`, against the Chebyshev measure:
// prod_i sum_k (k > 0 ? 2 : 1) g_k T_k(t_i) T_k(centre_i), where k runs up to degrees[i].
std::vector<double> jackson_density(const Box& box, const std::vector<double>& centre,
                                    const std::vector<int>& degrees, const std::vector<double>& points);

// The a-priori bound C_f n^3 / (degree + 1)^2 on the distance from min f to the optimal bound under the
// Chebyshev measure. It needs degree >= n (d + 2), where d is the total degree of f.
double a_priori_gap(const Polynomial& function, const Box& box, int degree);

}  // namespace infimum
