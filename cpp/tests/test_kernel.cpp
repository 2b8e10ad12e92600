#include <algorithm>

#include "check.hpp"
#include "infimum/kernel.hpp"
#include "kernel/batch_loss.hpp"
#include "kernel/sampler.hpp"
#include "kernel/spectral_loss.hpp"

namespace infimum::kernel {
namespace {

Vector random_vector(size_t size, Random& random, double lower = -1, double upper = 1) {
  Vector values(size);
  for (double& value : values) value = random.uniform(lower, upper);
  return values;
}

double distance(const Vector& a, const Vector& b) {
  double largest = a.size() == b.size() ? 0 : kInfinity;
  for (size_t i = 0; i < std::min(a.size(), b.size()); ++i)
    largest = std::max(largest, std::abs(a[i] - b[i]));
  return largest;
}

KernelModel random_anchored(bool periodic, Random& random) {
  KernelModel model{periodic,
                    3,
                    {0.7, 1.3},
                    {},
                    {0, 0, 0, 0, 0, 0},
                    random_vector(30, random, 0, 0.5),
                    random_vector(45, random)};
  if (!periodic) model.odd = {0, 0, 1, 0, 1, 1};
  return model;
}

// T_4(x) + T_3(y) + x y / 2, whose minimum on the square is found below by a dense grid.
Polynomial wavy() { return {Basis::chebyshev, 2, {4, 0, 0, 3, 1, 1}, {1, 1, 0.5}}; }

Box square() { return {{-1, -1}, {1, 1}}; }

Settings two_threads() {
  Settings settings;
  settings.threads = 2;
  return settings;
}

double grid_minimum(const Series& f) {
  double least = kInfinity;
  for (int i = 0; i <= 200; ++i) {
    for (int j = 0; j <= 200; ++j)
      least = std::min(least, f.value(Vector{i / 100.0 - 1, j / 100.0 - 1}.data(), nullptr));
  }
  return least;
}

TEST(kernel_products_match_loops_for_every_shape_and_instruction_set) {
  Random random(1);
  for (const Isa isa : supported_isas()) {
    for (size_t rows = 1; rows <= 10; ++rows) {
      for (size_t columns = 1; columns <= 41; ++columns) {
        const size_t depth = 1 + (rows + columns) % 5;
        const Vector a = random_vector(rows * depth, random);
        const Vector b = random_vector(depth * columns, random);
        Vector expected(rows * columns);
        for (size_t at = 0; at < expected.size(); ++at) {
          for (size_t k = 0; k < depth; ++k)
            expected[at] += a[k * rows + at / columns] * b[k * columns + at % columns];
        }
        Vector c(expected.size(), 7);
        vector_ops(isa).multiply({rows, depth, columns, a.data(), 1, rows, b.data(), c.data()});
        CHECK(distance(c, expected) < 1e-14);
      }
    }
  }
}

TEST(kernel_vector_functions_match_libm) {
  Random random(2);
  const Vector x = random_vector(8 * kTile, random, -30, 30);
  const Vector y = random_vector(x.size(), random);
  for (const Isa isa : supported_isas()) {
    const VectorOps& ops = vector_ops(isa);
    Vector exponentials = x;
    Vector cosines(x.size());
    Vector sines(x.size());
    ops.exp(8, -2, exponentials.data());
    ops.cos_sin(8, x.data(), cosines.data(), sines.data());
    const size_t size = 101;
    Vector mixed = y;
    ops.combine(size, 2, x.data(), 3, mixed.data());
    ops.add_squares(size, y.data(), mixed.data());
    ops.times(size, mixed.data(), y.data(), mixed.data());
    double dot = 0;
    for (size_t i = 0; i < x.size(); ++i) {
      CHECK_NEAR(exponentials[i] / std::exp(x[i] - 2), 1, 2e-14);
      CHECK_NEAR(cosines[i], std::cos(angle(std::remainder(x[i], 1))), 1e-14);
      CHECK_NEAR(sines[i], std::sin(angle(std::remainder(x[i], 1))), 1e-14);
      CHECK_NEAR(mixed[i], i < size ? (2 * x[i] + 3 * y[i] + y[i] * y[i]) * y[i] : y[i], 1e-13);
      dot += i < size ? x[i] * y[i] : 0;
    }
    CHECK_NEAR(ops.dot(size, x.data(), y.data()), dot, 1e-12);
  }
}

TEST(kernel_spectra_agree_across_instruction_sets) {
  Random random(3);
  const Vector table = random_vector(kChunk * 3 * 4 * 2, random);
  const Vector weights = random_vector(kChunk, random);
  const std::vector<std::int16_t> frequencies{0, 1, 2, 0, 1, -3, 0, -2, 1, 3, -2, 1};
  const auto sums = [&](Isa isa, bool complex) {
    Vector prefixes = weights;
    prefixes.resize(kChunk * 3 * 2);
    Vector result(8);
    const VectorOps& ops = vector_ops(isa);
    (complex ? ops.complex_spectrum : ops.real_spectrum)(
        {4, 3, 4, frequencies.data(), table.data(), prefixes.data(), result.data()});
    return result;
  };
  for (const Isa isa : supported_isas()) {
    for (const bool complex : {false, true})
      CHECK(distance(sums(isa, complex), sums(Isa::baseline, complex)) < 1e-13);
  }
}

TEST(kernel_batch_gradients_match_differences_on_every_instruction_set) {
  Random random(4);
  ThreadPool pool(2);
  for (const bool periodic : {true, false}) {
    KernelModel model = random_anchored(periodic, random);
    model.anchors[10] = 0;  // where an odd feature vanishes, but its slope does not
    const Batch batch{random_vector(kTile * 3 * 2, random, 0, 0.5), random_vector(3 * kTile, random)};
    const PointLoss loss{0.1, periodic ? 0 : 0.5, 1};
    const auto evaluate = [&](Isa isa) {
      BatchSums sums;
      cpu_batch_loss(pool, isa)->evaluate(model, batch, loss, sums);
      return sums;
    };
    const BatchSums expected = evaluate(Isa::baseline);
    const double tolerance = 1e-4 * expected.loss;
    for (const Isa isa : supported_isas()) {
      CHECK(distance(evaluate(isa).weights, expected.weights) < 1e-7 * tolerance);
      CHECK(distance(evaluate(isa).anchors, expected.anchors) < 1e-7 * tolerance);
    }
    const auto check_slopes = [&](Vector& values, const Vector& slopes) {
      for (size_t i = 0; i < values.size(); ++i) {
        values[i] += 1e-7;
        CHECK_NEAR((evaluate(Isa::baseline).loss - expected.loss) / 1e-7, slopes[i], tolerance);
        values[i] -= 1e-7;
      }
    };
    check_slopes(model.weights, expected.weights);
    check_slopes(model.anchors, expected.anchors);
  }
}

TEST(kernel_spectral_gradients_match_differences) {
  Random random(5);
  ThreadPool pool(1);
  Monitor monitor;
  for (const bool periodic : {true, false}) {
    // The low degree goes in bundles. The high one goes root by root, with and without kept values.
    for (const auto& [degree, spare_bytes] : {std::pair{2, 0.0}, {9, 0.0}, {9, 1e6}}) {
      const KernelModel shape = spectral_shape(periodic, {degree, 0, 1}, 2);
      const auto nodes = static_cast<size_t>(Grid::node_count(periodic, shape.degrees));
      SpectralLoss loss(shape, random_vector(nodes, random), {}, spare_bytes, pool);
      Vector x = random_vector(shape.weights.size(), random);
      Vector gradient;
      Vector unused;
      const double value = loss.evaluate(x, gradient, monitor).value_or(NAN);
      for (size_t i = 0; i < x.size(); ++i) {
        x[i] += 1e-7;
        CHECK_NEAR((loss.evaluate(x, unused, monitor).value_or(NAN) - value) / 1e-7, gradient[i],
                   1e-5 * value);
        x[i] -= 1e-7;
      }
    }
  }
}

TEST(kernel_bundles_agree_with_single_roots) {
  Random random(6);
  ThreadPool pool(2);
  Monitor monitor;
  for (const bool periodic : {true, false}) {
    for (const std::vector<int>& degrees : {std::vector{7}, {6, 0, 5}, {1, 3, 1, 2}, {4, 2}}) {
      const KernelModel shape =
          spectral_shape(periodic, degrees, 3 + 2 * static_cast<int>(degrees.size() % 2));
      const Grid grid(periodic, degrees);
      const Vector x = random_vector(shape.weights.size(), random);
      const Vector pull = random_vector(grid.size(), random);
      Squares squares(grid, shape, pool);
      Vector values, gradient, bundled_values, bundled_gradient;
      CHECK(squares.evaluate(x, values, monitor) && squares.pull_back(x, pull, gradient, monitor));
      for (const Isa isa : supported_isas()) {
        Bundles bundles(squares, shape, pool, isa);
        CHECK(!bundles.empty() && bundles.evaluate(x, bundled_values, monitor));
        CHECK(bundles.pull_back(x, pull, bundled_gradient, monitor));
        for (size_t i = 0; i < values.size(); ++i) CHECK_NEAR(bundled_values[i], values[i], 1e-9);
        for (size_t i = 0; i < x.size(); ++i) CHECK_NEAR(bundled_gradient[i], gradient[i], 1e-9);
      }
    }
  }
}

TEST(kernel_counts_keep_long_keys_apart) {
  FrequencyCounts table(20);
  for (int round = 0; round < 2; ++round) {
    for (int i = 0; i < 3000; ++i) {
      std::vector<Word> key(3);
      pack_entry(key.data(), 9, i % 100 - 50);
      pack_entry(key.data(), 19, i / 100);
      CHECK(table.add(key.data()) == static_cast<size_t>(i));
      CHECK(unpack_entry(table.key(i), 9) == i % 100 - 50);
    }
  }
  CHECK(table.size() == 3000 && table.count(2999) == 2);
}

TEST(kernel_closes_the_gap_with_and_without_regions) {
  const double least = grid_minimum(wavy());
  for (const bool split : {false, true}) {
    const KernelResult result = minimize_kernel(wavy(), square(), two_threads(), {.split = split});
    CHECK(result.status == Status::optimal && result.confidence == 1);
    CHECK(result.lower_bound <= least && result.lower_bound > least - 1e-3);
    CHECK(result.upper_bound - result.lower_bound < 3e-8);
  }
}

TEST(kernel_fits_and_certifies_an_anchored_model) {
  KernelSettings kernel{.features = KernelSettings::Features::anchored,
                        .iterations = 200,
                        .anchors = 12,
                        .batch = 128,
                        .samples = 100000};
  const KernelModel model = fit(wavy(), square(), two_threads(), kernel);
  const double least = grid_minimum(wavy());
  const KernelBound summed = certify(wavy(), square(), model);
  CHECK(summed.delta == 0 && summed.lower_bound <= least);
  kernel.certificate = KernelSettings::Certificate::sampled;
  const KernelBound sampled = certify(wavy(), square(), model, two_threads(), kernel);
  CHECK(sampled.delta == 0.01 && sampled.lower_bound <= summed.lower_bound);
}

TEST(kernel_refuses_bad_input) {
  CHECK_THROWS(InputError, certify(wavy(), square(), KernelModel{false, 1, {1, 1}, {1, 1}, {0, 0}, {}, {1}}));
  CHECK_THROWS(InputError, certify(wavy(), square(), KernelModel{true, 1, {1, 1}, {0, 0}}));
  CHECK_THROWS(InputError, fit(wavy(), square(), {}, {.degree = 2, .anchors = 4}));
  CHECK_THROWS(InputError, minimize_kernel(wavy(), square(), {}, {.delta = 1}));
}

}  // namespace
}  // namespace infimum::kernel
