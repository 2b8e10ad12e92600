#include <algorithm>

#include "local/points/runs.hpp"

namespace infimum::points {
namespace {

constexpr int kMovesPerStep = 32;
constexpr double kMovesPerAxis = 200;
constexpr std::uint64_t kWorkPerMove = 120;
// The share of the long moves uphill that is accepted falls geometrically between these.
constexpr double kHot = 0.3;
constexpr double kWarm = 0.05;
constexpr double kCold = 0.002;
// The last part of a run accepts none.
constexpr double kQuench = 0.1;

class Annealing final : public Run {
 public:
  Annealing(Landscape& landscape, Random& random, double effort, const Vector& start)
      : Run(landscape, random),
        x_(start.empty() ? landscape.random_point(random) : start),
        value_(landscape.start_walk(x_)),
        heat_(start.empty() ? kHot : kWarm),
        length_(effort * kMovesPerAxis * static_cast<double>(landscape.axes().size())) {}

  bool step() override {
    const double age = moves_ / length_ / (1 - kQuench);
    const double rate = age < 1 ? heat_ * std::pow(kCold / heat_, age) : 0;
    for (int k = 0; k < kMovesPerStep; ++k) move(rate);
    landscape().count(kMovesPerStep * kWorkPerMove);
    note(x_, value_);
    return (moves_ += kMovesPerStep) < length_;
  }

 private:
  void move(double rate) {
    const int l = landscape().axes()[pick(landscape().axes().size())];
    const double before = x_[l];
    const bool is_long = random().uniform() < 0.5;
    // Short moves have lengths of every magnitude, from the side down to a thousandth of it.
    const double reach = is_long ? 1 : std::exp(random().uniform(-7, -1));
    x_[l] = landscape().moved(l, before, reach * random().uniform(-1, 1), true);
    const double value = landscape().walk(x_, l);
    const double rise = value - value_;
    bool accepted = !(rise > 0);
    if (!accepted && rate > 0 && rise < kInfinity) {
      if (temperature_ == 0) temperature_ = rate * rise;
      const double chance = std::exp(-rise / temperature_);
      accepted = random().uniform() < chance;
      // The temperature follows the rate, whatever the scale of f.
      if (is_long) temperature_ *= 1 + 0.02 * std::max(1 - chance / rate, -25.0);
    }
    if (accepted) {
      value_ = value;
    } else {
      x_[l] = before;
      landscape().step_back();
    }
  }

  Vector x_;
  double value_;
  double heat_;
  double length_;
  double moves_ = 0;
  double temperature_ = 0;
};

}  // namespace

std::unique_ptr<Run> annealing(Landscape& landscape, Random& random, double effort, const Vector& start) {
  return std::make_unique<Annealing>(landscape, random, effort, start);
}

}  // namespace infimum::points
