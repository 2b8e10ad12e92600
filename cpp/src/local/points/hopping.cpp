#include <algorithm>
#include <array>

#include "local/points/runs.hpp"

namespace infimum::points {
namespace {

constexpr std::size_t kLongestStretch = 4;

class Hopping final : public Run {
 public:
  Hopping(Landscape& landscape, Random& random, double effort, const Vector& start)
      : Run(landscape, random),
        here_{start.empty() ? landscape.random_point(random) : start},
        patience_(effort * static_cast<double>(10 + 2 * landscape.axes().size())),
        warmth_(random.uniform() < 0.5 ? 0 : random.uniform(0, 0.3)) {}

  bool step() override {
    if (here_.value == kInfinity) {
      here_ = landscape().descend(failures_ == 0 ? here_.x : landscape().random_point(random()), {});
      note(here_.x, here_.value);
    } else {
      hop();
    }
    return ++failures_ < patience_;
  }

 private:
  // Which coordinates jump: one, a few that follow each other, or all.
  enum Kind : std::uint8_t { one, stretch, all };

  void hop() {
    const std::vector<int>& axes = landscape().axes();
    const auto kind = static_cast<Kind>(pick(3));
    const std::size_t count =
        kind == all ? axes.size() : std::min(kind == one ? 1 : 2 + pick(kLongestStretch - 1), axes.size());
    const std::size_t first = pick(axes.size() - count + 1);
    const bool is_far = kind != all && random().uniform() < 0.3;
    const double size = is_far ? 0.5 : std::min(sizes_[kind] * std::exp(0.5 * random().normal()), 0.5);
    Vector x = here_.x;
    for (std::size_t i = first; i < first + count; ++i)
      x[axes[i]] = landscape().moved(axes[i], x[axes[i]], size * random().normal(), kind != all);
    const double jump = distance(x);
    const double bar = here_.value - warmth_ * rise_ * std::log(1 - random().uniform());
    // A long first step passes over ripples.
    const double first_step = is_far && random().uniform() < 0.5 ? 0.25 : std::min(0.5 * size, 0.05);
    Point end = landscape().descend(std::move(x), {first_step, bar});
    // The sizes settle where about one jump in three falls back.
    const bool is_back = distance(end.x) <= 0.2 * jump;
    if (!is_far) sizes_[kind] = std::clamp(sizes_[kind] * (is_back ? 1.2 : 0.91), 1e-12, 0.5);
    // This follows the median of the rises.
    if (const double rise = end.value - here_.value; !is_back && rise > 0 && rise < kInfinity)
      rise_ = rise_ == 0 ? rise : rise_ * (rise > rise_ ? 1.2 : 1 / 1.2);
    if (note(end.x, end.value)) failures_ = 0;
    if (end.value <= bar) here_ = std::move(end);
  }

  double distance(const Vector& x) const {
    double largest = 0;
    for (const int l : landscape().axes())
      largest = std::max(largest, std::abs(x[l] - here_.x[l]) / landscape().half_width(l));
    landscape().count(100 + 10 * x.size());
    return largest;
  }

  Point here_;
  double patience_;
  double warmth_;  // the temperature, as a share of the usual rise from one minimum to the next
  double rise_ = 0;
  double failures_ = 0;
  std::array<double, 3> sizes_{0.1, 0.1, 0.05};  // as shares of a side
};

}  // namespace

std::unique_ptr<Run> hopping(Landscape& landscape, Random& random, double effort, const Vector& start) {
  return std::make_unique<Hopping>(landscape, random, effort, start);
}

}  // namespace infimum::points
