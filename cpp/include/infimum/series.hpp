// Functions given by coefficients. Index arrays are row-major, one row per term; repeated rows add up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "infimum/function.hpp"

namespace infimum {

class ProductSum;

// The largest degree or frequency of a series in any one variable.
inline constexpr int kMaxDegree = 1 << 20;
inline constexpr int kMaxSeriesDimension = 1000;

// A sum of products of univariate factors. Copies share their data.
class Series : public Function {
 public:
  int dimension() const override { return dimension_; }
  double value(const double* x, double* gradient) const override;
  Interval enclose(const double* x) const override;
  // The form that the library computes with. Not part of the supported interface.
  virtual const ProductSum& products() const { return *products_; }

 protected:
  explicit Series(int dimension);

  int dimension_;
  std::shared_ptr<const ProductSum> products_;
};

enum class Basis : std::uint8_t { monomial, chebyshev };

// sum_k c_k prod_l b_(w_kl)(x_l), where b_n(x) is x^n or T_n(x).
class Polynomial : public Series {
 public:
  // The exact c_k lies within radii[k] of coefficients[k] + corrections[k]; both default to zeros.
  // With a domain, b_n is applied to (2 x - lower - upper) / (upper - lower).
  Polynomial(Basis basis, int dimension, std::vector<int> indices, std::vector<double> coefficients,
             const std::vector<double>& corrections = {}, const std::vector<double>& radii = {},
             Box domain = {});

  Basis basis() const { return basis_; }
  const std::vector<int>& indices() const { return indices_; }
  const std::vector<double>& coefficients() const { return coefficients_; }
  const std::vector<double>& corrections() const { return corrections_; }
  const std::vector<double>& radii() const { return radii_; }
  const Box& domain() const { return domain_; }

 private:
  Basis basis_;
  std::vector<int> indices_;
  std::vector<double> coefficients_;
  std::vector<double> corrections_;
  std::vector<double> radii_;
  Box domain_;
};

// sum_k a_k cos(2 pi w_k.x) + b_k sin(2 pi w_k.x), with signed integer frequencies w_k.
class FourierPolynomial : public Series {
 public:
  // The function meant may differ from that sum by at most `radius` anywhere.
  FourierPolynomial(int dimension, std::vector<int> indices, std::vector<double> cosines,
                    std::vector<double> sines, double radius = 0);

  double value(const double* x, double* gradient) const override;
  Interval enclose(const double* x) const override;
  bool periodic() const override { return true; }
  const ProductSum& products() const override;

  const std::vector<int>& indices() const { return indices_; }
  const std::vector<double>& cosines() const { return cosines_; }
  const std::vector<double>& sines() const { return sines_; }
  double radius() const { return radius_; }

 private:
  struct Tables;

  std::vector<int> indices_;
  std::vector<double> cosines_;
  std::vector<double> sines_;
  double radius_;
  std::shared_ptr<Tables> tables_;
};

// c + sum_k a_k exp(s sum_l (cos 2 pi (x_l - z_kl) - 1)), with a scale s >= 0.
class KernelMixture : public Series {
 public:
  KernelMixture(int dimension, double constant, std::vector<double> weights, std::vector<double> anchors,
                double scale);

  bool periodic() const override { return true; }

  double constant() const { return constant_; }
  const std::vector<double>& weights() const { return weights_; }
  const std::vector<double>& anchors() const { return anchors_; }
  double scale() const { return scale_; }

 private:
  double constant_;
  std::vector<double> weights_;
  std::vector<double> anchors_;
  double scale_;
};

}  // namespace infimum
