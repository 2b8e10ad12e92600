// The kernels and their launch logic against the CPU code: on a GPU if there is one, else on the host.
#include <algorithm>
#include <numeric>

#include "check.hpp"
#include "device/host.hpp"
#include "device/launch.hpp"
#include "infimum/density.hpp"
#include "kernel/learner.hpp"
#include "kernel/on_device.hpp"

namespace infimum::kernel {
namespace {

std::shared_ptr<Device> test_device() {
  try {
    return cuda_device();
  } catch (const InputError&) {
    return device::host_device();
  }
}

Vector uniforms(size_t size, Random& random, double lower, double upper) {
  Vector values(size);
  std::ranges::generate(values, [&] { return random.uniform(lower, upper); });
  return values;
}

template <class Numbers>
bool agree(const Numbers& a, const Numbers& b) {
  return std::ranges::equal(a, b,
                            [](auto x, auto y) { return std::abs(x - y) <= 1e-10 * (1 + std::abs(y)); });
}

// Two blocks of five anchors in three variables, of rank two.
KernelModel small_model(bool periodic, Random& random) {
  KernelModel model{.periodic = periodic, .rank = 2, .scales = {0.6, 1.4, 1}, .odd = {0, 0, 0, 0, 0, 0}};
  model.anchors = uniforms(30, random, 0, 0.5);
  model.weights = uniforms(20, random, -1, 1);
  if (!periodic) model.odd[4] = 1;
  return model;
}

TEST(device_sums_lists_longer_than_its_grid) {
  const auto device = test_device();
  for (const size_t size : {1, 128, 129, 20000}) {
    Vector terms(size);
    std::iota(terms.begin(), terms.end(), 1);
    const device::Array<double> list(*device, terms), sum(*device, 1);
    device::Summation(*device, size)(list.data(), static_cast<kernels::Index>(size), sum.data());
    CHECK(sum.download(1)[0] == terms.back() * (terms.back() + 1) / 2);
  }
  // More items than threads: each of them copies one term.
  const Vector ones(600000, 1);
  const device::Array<double> from(*device, ones), to(*device, ones.size());
  device::launch(*device, kernels::Fold{600000, 600000, from.data(), to.data()});
  CHECK(to.download(ones.size()) == ones);
}

// A plain step at a rate of 1 is the gradient of the loss's logarithm, whitened for the weights.
TEST(device_gradients_match_the_cpu) {
  Random random(3);
  ThreadPool pool(1);
  const auto device = test_device();
  for (const bool periodic : {true, false}) {
    KernelModel model = small_model(periodic, random);
    model.anchors[16] = 0;  // where the odd factor vanishes, but its slope does not
    for (const size_t tiles : {1, 2, 3}) {
      const Batch batch{uniforms(3 * tiles * kTile, random, 0, 0.5), uniforms(tiles * kTile, random, 0, 1)};
      for (const PointLoss loss : {PointLoss{0.1, 0, 0}, PointLoss{0, 3, 1}}) {
        const auto on_cpu = cpu_learner(model, pool);
        const auto on_device = device_learner(model, tiles * kTile, *device);
        for (Learner* learner : {on_cpu.get(), on_device.get()}) {
          learner->whiten();
          learner->step({1 / learner->evaluate(batch, loss).loss, 0, {1, 0, 0}, {1, 0, 0}});
        }
        CHECK(agree(on_device->weights(), on_cpu->weights()));
        CHECK(agree(on_device->anchors(), on_cpu->anchors()));
      }
    }
  }
}

TEST(device_losses_and_steps_match_the_cpu) {
  Random random(1);
  ThreadPool pool(1);
  const auto device = test_device();
  for (const bool periodic : {true, false}) {
    KernelModel model = small_model(periodic, random);
    model.anchors[16] = 0;  // where the odd factor vanishes, but its slope does not
    const auto on_cpu = cpu_learner(model, pool);
    const auto on_device = device_learner(model, 2 * kTile, *device);
    Batch batch;
    for (const double seen : {0.0, 0.0, 0.01, 0.02}) {
      batch = {uniforms(6 * kTile, random, 0, 0.5), uniforms(2 * kTile, random, 0, 1)};
      on_cpu->whiten();
      on_device->whiten();
      for (const PointLoss loss : {PointLoss{0.1, 0, 0}, PointLoss{0, 3, 1}}) {
        const LossSums expected = on_cpu->evaluate(batch, loss);
        const LossSums sums = on_device->evaluate(batch, loss);
        CHECK(agree(Vector{sums.loss, sums.slope}, Vector{expected.loss, expected.slope}));
        const Update update{1 / sums.loss, loss.offset, {0.02, 0.5, seen}, {0.002, 0.5, seen}};
        on_cpu->step(update);
        on_device->step(update);
        CHECK(agree(on_device->weights(), on_cpu->weights()));
        CHECK(agree(on_device->anchors(), on_cpu->anchors()));
      }
    }
    CHECK(!agree(on_cpu->weights(), model.weights) && !agree(on_cpu->anchors(), model.anchors));
  }
}

TEST(device_coefficients_match_the_cpu) {
  Random random(2);
  ThreadPool pool(1);
  Monitor monitor;
  for (const bool periodic : {true, false}) {
    PairSum sum{periodic, 3};
    sum.add(small_model(periodic, random));
    Frequencies rows(600);
    for (std::int16_t& n : rows) n = static_cast<std::int16_t>(random.uniform(periodic ? -5 : 0, 5));
    const std::vector<std::complex<double>> none;
    const auto computed = spectrum(test_device().get(), sum, rows, 4, pool, monitor).value_or(none);
    CHECK(computed.size() == 200 && agree(computed, spectrum(sum, rows, 4, pool, monitor).value_or(none)));
  }
}

// One variable takes two rounds of launches; eleven take keys of two words.
TEST(device_draws_exactly_what_the_cpu_draws) {
  Monitor monitor;
  for (const auto& [dimension, draws] : {std::pair{1, 270000}, {4, 3000}, {11, 3000}}) {
    const FrequencyLaw law(dimension != 4, Vector(dimension, 0.2));
    const FrequencyCounts expected = draw_counts(law, draws, Random(5, 7), 1U << 20U, monitor);
    const FrequencyCounts counts =
        draw_counts(test_device().get(), law, draws, Random(5, 7), 1U << 20U, monitor);
    CHECK(counts.size() == expected.size());
    for (size_t i = 0; i < counts.size(); ++i) {
      CHECK(counts.count(i) == expected.count(i));
      CHECK(std::equal(counts.key(i), counts.key(i) + counts.words(), expected.key(i)));
    }
  }
}

TEST(device_eigenvalue_bounds_match_the_cpu) {
  const Polynomial function(Basis::monomial, 2, {4, 0, 1, 1, 0, 2, 1, 0}, {3, -2, 1, 0.3});
  const Box box{{-1, -2}, {1, 1}};
  UpperBoundSettings settings;
  settings.device = test_device();
  for (const UpperBound& bound : upper_bounds(function, box, {12, 32}, settings)) {
    CHECK(bound.status == Status::optimal);
    CHECK_NEAR(bound.upper_bound, upper_bound(function, box, bound.degree).upper_bound, 1e-11);
  }
}

}  // namespace
}  // namespace infimum::kernel
