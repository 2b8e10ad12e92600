// A member moves towards one of the best, and by the difference of two others. It keeps the step length and
// the rate of crossing that last made it better.
#include <algorithm>

#include "local/points/runs.hpp"

namespace infimum::points {
namespace {

constexpr double kMaxEntries = 1 << 20;
constexpr int kMaxIdleGenerations = 60;

class Evolution final : public Run {
 public:
  Evolution(Landscape& landscape, Random& random, double effort, Vector start)
      : Run(landscape, random), start_(std::move(start)) {
    const auto d = static_cast<double>(landscape.box().dimension());
    size_ =
        static_cast<std::size_t>(std::max(std::min((16 + std::min(d, 40.0)) * effort, kMaxEntries / d), 8.0));
  }

  bool step() override {
    landscape().count(100 + 15 * landscape().axes().size());
    if (members_.size() < size_) {
      Vector x = members_.empty() && !start_.empty() ? start_ : landscape().random_point(random());
      const double value = landscape().value(x);
      note(x, value);
      members_.push_back({std::move(x), value, 0.5, random().uniform()});
      return true;
    }
    if (next_ == 0) {
      std::ranges::stable_sort(members_, {}, &Member::value);
      const double least = members_.front().value;
      const double spread = members_[size_ / 2].value - least;
      widest_ = widest_ == 0 && spread < kInfinity ? spread : widest_;
      if (spread <= std::min(1e-9 * widest_, 1e-7 * std::abs(least)) || ++idle_ > kMaxIdleGenerations)
        return false;
    }
    challenge(members_[next_]);
    next_ = (next_ + 1) % size_;
    return true;
  }

 private:
  struct Member {
    Vector x;
    double value;
    double length;
    double crossing;
  };

  void challenge(Member& member) {
    trial_ = member;
    if (random().uniform() < 0.2) trial_.length = random().uniform(0.2, 1);
    if (random().uniform() < 0.2) trial_.crossing = random().uniform();
    const Vector& leader = members_[pick(size_ / 4)].x;
    const std::size_t first = pick(size_);
    const Vector& a = members_[first].x;
    const Vector& b = members_[(first + 1 + pick(size_ - 1)) % size_].x;
    const std::vector<int>& axes = landscape().axes();
    const int forced = axes[pick(axes.size())];
    for (const int l : axes) {
      if (l != forced && random().uniform() >= trial_.crossing) continue;
      const double half = (0.5 * leader[l] - 0.5 * member.x[l]) + (0.5 * a[l] - 0.5 * b[l]);
      trial_.x[l] =
          landscape().moved(l, member.x[l], trial_.length * half / landscape().half_width(l), false);
    }
    trial_.value = landscape().value(trial_.x);
    if (note(trial_.x, trial_.value)) idle_ = 0;
    if (trial_.value <= member.value) std::swap(member, trial_);
  }

  Vector start_;
  std::size_t size_;
  std::vector<Member> members_;
  Member trial_{};
  std::size_t next_ = 0;
  double widest_ = 0;
  int idle_ = 0;
};

}  // namespace

std::unique_ptr<Run> evolution(Landscape& landscape, Random& random, double effort, const Vector& start) {
  return std::make_unique<Evolution>(landscape, random, effort, start);
}

}  // namespace infimum::points
