#include <functional>

#include "bound/squares/relaxation.hpp"
#include "check.hpp"
#include "fit/marquardt.hpp"
#include "fit/recognize.hpp"
#include "infimum/least_squares.hpp"
#include "infimum/problem.hpp"
#include "problem/functions.hpp"

#ifndef FIT_ROUNDS
#define FIT_ROUNDS 1  // NOLINT: a build may ask for more
#endif

namespace infimum::fit_tests {
namespace {

// Models in the parameters a, b, c, d and the column t, which between them use every rule.
std::vector<Expression> models(const std::vector<Expression>& v) {
  const Expression &a = v[0], &b = v[1], &c = v[2], &d = v[3], &t = v[4];
  return {a * exp(-b * t) + c * exp(d * t),
          a * exp(-pow(t - b, 2) / pow(c, 2)) + d,
          a * sin(b * t) - c * cos(b * t + d) / 3,
          (a + b * t) / (1 + c * t + d * t * t),
          a * pow(t + b, c) + log(d + t),
          a * sqrt(b + t) + atan(c / (t - d)),
          a * tanh(b * t) + max(c * t, d) - abs(b - t),
          a / (1 + exp(b - c * t)) + pow(d - t, 3) * pow(b, -2),
          a * pow(t, b) + tan(c * t) * d + sin(2e6 * t + c),
          a + b * t + c * t * t + d * exp(t)};
}

Box random_box(int d, Random& random) {
  Box box;
  const double scale = std::pow(10, random.uniform(-4, 1));
  for (int l = 0; l < d; ++l) {
    const double radius = random.bits() % 8 == 0 ? 0 : scale * std::pow(10, random.uniform(-1, 1));
    const double centre = random.uniform(-1, 3);
    box.lower.push_back(centre - radius);
    box.upper.push_back(centre + radius);
  }
  return box;
}

std::vector<double> random_point(const Box& box, Random& random) {
  std::vector<double> x;
  for (int l = 0; l < box.dimension(); ++l) {
    const double share = std::clamp(random.uniform(-0.5, 1.5), 0.0, 1.0);
    x.push_back(std::clamp((1 - share) * box.lower[l] + share * box.upper[l], box.lower[l], box.upper[l]));
  }
  return x;
}

// Noisy data from a point of the box.
LeastSquares planted(const Expression& model, const Expression& y, const Box& box, int rows, Random& random) {
  const Formula formula(model);
  const double noise = std::pow(10, random.uniform(-6, 0));
  std::vector<double> x = random_point(box, random);
  std::vector<double> table;
  x.resize(6);
  for (int row = 0; row < rows; ++row) {
    x[4] = row == 0 ? 0 : random.uniform(0, 3);
    const double value = formula.value(x.data(), nullptr);
    table.insert(table.end(), {x[4], std::abs(value) < 1e100 ? value + noise * random.normal() : 0});
  }
  return {model - y, 2, table};
}

TEST(fit_bounds_stay_below_the_function) {
  const auto v = variables(6);
  Random random(1);
  Monitor monitor;
  int tight = 0;
  int finite = 0;
  for (int round = 0; round < 6 * FIT_ROUNDS; ++round) {
    for (const Expression& model : models(v)) {
      const Box box = random_box(4, random);
      const LeastSquares f = planted(model, v[5], box, round % 6 == 0 ? 67 : 5 + round % 7, random);
      const Formula plain(as_graph(f));
      fitting::Record records(2 * (fitting::Relaxation::width(f.model()) + f.model().plain().width));
      std::vector<double> x =
          fitting::Marquardt(f.model(), box, records).descend(random_point(box, random), 0, monitor).x;
      double least = plain.enclose(x.data()).upper;
      for (int k = 0; k < 4; ++k)
        least = std::min(least, plain.enclose(random_point(box, random).data()).upper);
      if (least == kInfinity) continue;
      fitting::Relaxation relaxation(f.model(), records);
      const double lower = relaxation.bound(box, 1.001 * least, 1e-9 * least, x);
      CHECK(lower <= least);
      CHECK(relaxation.bound(box, kInfinity, 1, x) <= least);
      ++finite;
      tight += lower > 0.9 * least ? 1 : 0;
    }
  }
  CHECK(3 * tight > finite && finite > 30 * FIT_ROUNDS);
}

// The affine form of function(x + t), against long double, on each instruction set.
TEST(fit_forms_enclose_the_elementary_functions) {
  using Real = long double;
  const auto v = variables(2);
  const Expression u = v[0] + v[1];
  const std::vector<std::pair<Expression, std::function<Real(Real)>>> functions{
      {exp(u), [](Real z) { return std::exp(z); }},   {log(u), [](Real z) { return std::log(z); }},
      {sin(u), [](Real z) { return std::sin(z); }},   {cos(u), [](Real z) { return std::cos(z); }},
      {sqrt(u), [](Real z) { return std::sqrt(z); }}, {atan(u), [](Real z) { return std::atan(z); }},
      {pow(u, -1), [](Real z) { return 1 / z; }},     {pow(u, 5), [](Real z) { return std::pow(z, 5); }},
      {abs(u), [](Real z) { return std::abs(z); }},   {u * exp(-u), [](Real z) { return z * std::exp(-z); }}};
  Random random(2);
  for (const auto& [expression, exact] : functions) {
    const LeastSquares f(expression, 1, {0});
    const fitting::Form& form = f.model().cleared();
    fitting::Record record(form.width + form.work);
    const fitting::Job job =
        f.model().job(form, f.model().chunks()[0], record.column(form.width), record.column(0));
    for (int round = 0; round < 60 * FIT_ROUNDS; ++round) {
      const double centre = random.normal() * std::pow(10, random.uniform(-3, round % 4 == 0 ? 6 : 1));
      const double radius = round % 5 == 0 ? 0 : std::pow(10, random.uniform(round % 2 == 0 ? -15 : -1, 1));
      const double lower = centre - radius;
      const double upper = centre + radius;
      const double middle = 0.5 * lower + 0.5 * upper;
      const Real half = std::max(upper - middle, middle - lower) * (1 + 0x1p-51);
      for (const Isa isa : supported_isas()) {
        const double least = fit_kernels(isa).enclose(job, &lower, &upper, 0);
        for (const Real share : {0.0, 0.25, 0.5, 0.6, 0.75, 1.0}) {
          const Real x = std::clamp<Real>(lower + share * (Real{upper} - lower), lower, upper);
          const Real value = exact(x);
          if (!(std::abs(value) < 1e90)) continue;
          CHECK(least <= value * value * (1 + 1e-15L));
          const Real guess = *record.column(0) + (half > 0 ? *record.column(2) * ((x - middle) / half) : 0);
          const bool dropped = *record.column(0) == 0 && *record.column(1) == 0;
          CHECK(dropped || std::abs(value - guess) <= *record.column(1));
        }
      }
    }
  }
}

TEST(fit_is_proved_and_matches_its_formula) {
  const auto v = variables(4);
  const LeastSquares f(v[0] * exp(-v[1] * v[2]) - v[3], 2, {0, 2.1, 1, 1.2, 2, 0.8, 3, 0.4, 4, 0.3});
  const Box box{{-10, 0}, {10, 5}};
  Settings settings;
  settings.threads = 2;
  const Result result = minimize(f, box, settings);
  CHECK(result.status == Status::optimal && result.regions < 200);

  const Formula plain(as_graph(f));
  const auto model = fitting::recognize(plain);
  CHECK(model != nullptr && model->rows() == 5 && model->linear() == std::vector{0});
  const std::vector<double> x{1.5, 0.25};
  std::vector<double> expected(2);
  std::vector<double> gradient(2);
  const double value = plain.value(x.data(), expected.data());
  for (const Function* same : std::initializer_list<const Function*>{&f, model.get()}) {
    CHECK_NEAR(same->value(x.data(), gradient.data()), value, 1e-14);
    CHECK_NEAR(same->enclose(x.data()).upper, value, 1e-14);
    for (int l = 0; l < 2; ++l) CHECK_NEAR(gradient[l], expected[l], 1e-13);
  }
}

TEST(fit_recognition_takes_only_sums_of_like_squares) {
  const auto v = variables(1);
  const auto row = [&](double t) { return pow(exp(t * v[0]) - t, 2); };
  const Formula weighted(0.5 * (row(2) / 4 + row(3) * 3 + 2 * row(4)) - 7);
  const double x = 0.3;
  CHECK_NEAR(fitting::recognize(weighted)->value(&x, nullptr), weighted.value(&x, nullptr), 1e-13);
  CHECK(fitting::recognize(Formula(row(2) + row(3) + row(4) - row(5))) == nullptr);
  CHECK(fitting::recognize(Formula(row(2) + row(3) + row(4) + v[0])) == nullptr);
  CHECK(fitting::recognize(Formula(row(2) + pow(sin(v[0]), 2) + pow(v[0] - 1, 2))) == nullptr);
}

TEST(fit_refuses_bad_tables) {
  const auto v = variables(3);
  const Expression residual = v[0] * v[1] - v[2];
  CHECK_THROWS(InputError, LeastSquares(residual, 2, {}));
  CHECK_THROWS(InputError, LeastSquares(residual, 2, {1, 2, 3}));
  CHECK_THROWS(InputError, LeastSquares(residual, 3, {1, 2, 3}));
  CHECK_THROWS(InputError, LeastSquares(residual, 2, {1, kInfinity}));
  CHECK_THROWS(InputError, minimize(LeastSquares(log(v[0] - v[1]) - v[2], 2, {0, 1, 2, 1}), {{1}, {3}}));
}

}  // namespace
}  // namespace infimum::fit_tests
