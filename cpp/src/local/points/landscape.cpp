#include "local/points/landscape.hpp"

#include <algorithm>

#include "expression/intervals.hpp"
#include "expression/values.hpp"
#include "local/counted.hpp"

namespace infimum::points {
namespace {

using graph::Operation;

// Beyond this many entries, no more lists of the nodes above a variable are kept.
constexpr std::size_t kMaxListed = 1 << 22;

double defined(double value) { return std::isfinite(value) ? value : kInfinity; }

class FunctionLandscape : public Landscape {
 public:
  FunctionLandscape(const Function& function, const Box& box, Monitor& monitor,
                    std::function<void(const Point&)> found)
      : Landscape(box), function_(function), monitor_(monitor), found_(std::move(found)) {}

  double value(const Vector& x) override {
    const double value = function_.value(x.data(), nullptr);
    count(function_.take_work());
    return defined(value);
  }

  Point descend(Vector x, const DescentPlan& plan) override {
    Point end = infimum::descend(function_, box(), std::move(x), monitor_, plan);
    count(function_.take_work());
    found_(end);
    return end;
  }

 private:
  Counted function_;
  Monitor& monitor_;
  std::function<void(const Point&)> found_;
};

// A walk computes again only the nodes above the variable that changed. Sums are added in pairs, so for a
// chain of d terms that is O(log d) of them.
class FormulaLandscape final : public FunctionLandscape {
 public:
  FormulaLandscape(const Formula& formula, const Box& box, Monitor& monitor,
                   std::function<void(const Point&)> found)
      : FunctionLandscape(formula, box, monitor, std::move(found)),
        nodes_(formula.nodes()),
        whole_work_(evaluation_work(formula)),
        above_(formula.dimension()) {}

  double start_walk(const Vector& x) override {
    values_.resize(nodes_.size());
    for (std::size_t k = 0; k < nodes_.size(); ++k) compute(k, x);
    count(whole_work_);
    return defined(values_.back());
  }

  double walk(const Vector& x, int axis) override {
    changed_ = &above(axis);
    before_.clear();
    for (const int k : changed_->nodes) {
      before_.push_back(values_[k]);
      compute(k, x);
    }
    count(changed_->work);
    return defined(values_.back());
  }

  void step_back() override {
    for (std::size_t i = 0; i < before_.size(); ++i) values_[changed_->nodes[i]] = before_[i];
  }

 private:
  struct Above {
    std::vector<int> nodes;
    std::uint64_t work = 0;  // 0 until the list is made
  };

  void compute(std::size_t k, const Vector& x) {
    const graph::Node& node = nodes_[k];
    values_[k] = node.operation == Operation::variable
                     ? x[node.integer]
                     : graph::compute(node, values_[node.left], values_[node.right]);
  }

  const Above& above(int axis) {
    if (above_[axis].work > 0) return above_[axis];
    Above& list = listed_ < kMaxListed ? above_[axis] : unlisted_;
    list = {{}, 1};
    std::vector<char> marked(nodes_.size());
    for (int k = 0; k < std::ssize(nodes_); ++k) {
      const graph::Node& node = nodes_[k];
      const bool is_own = node.operation == Operation::variable && node.integer == axis;
      if (graph::is_leaf(node) ? !is_own : marked[node.left] + marked[node.right] == 0) continue;
      marked[k] = 1;
      list.nodes.push_back(k);
      list.work += evaluation_work(node) + 3;
    }
    listed_ += list.nodes.size();
    count(2 * nodes_.size());
    return list;
  }

  const std::vector<graph::Node>& nodes_;
  std::uint64_t whole_work_;
  std::vector<Above> above_;
  Above unlisted_;
  std::size_t listed_ = 0;
  const Above* changed_ = nullptr;
  Vector values_, before_;
};

}  // namespace

Landscape::Landscape(Box box, std::vector<bool> whole) : box_(std::move(box)), whole_(std::move(whole)) {
  whole_.resize(box_.lower.size());
  for (int l = 0; l < box_.dimension(); ++l) {
    if (half_width(l) > 0) axes_.push_back(l);
  }
}

double Landscape::at(int axis, double share) const {
  if (!(share >= 0 && share <= 1)) share = std::isfinite(share) ? std::abs(std::remainder(share, 2)) : 0.5;
  const double lower = box_.lower[axis];
  const double upper = box_.upper[axis];
  // Each whole number gets an equal part of the side.
  const double margin = whole_[axis] ? 0.5 : 0;
  const double x = (1 - share) * (lower - margin) + share * (upper + margin);
  return std::clamp(whole_[axis] ? std::nearbyint(x) : x, lower, upper);
}

double Landscape::share_of(int axis, double x) const {
  const double margin = whole_[axis] ? 0.5 : 0;
  return (0.5 * x - 0.5 * (box_.lower[axis] - margin)) / (half_width(axis) + margin);
}

double Landscape::moved(int axis, double x, double share, bool differ) const {
  const double to = at(axis, share_of(axis, x) + share);
  if (!whole_[axis] || !differ || to != x) return to;
  return x >= box_.upper[axis] || (share < 0 && x > box_.lower[axis]) ? x - 1 : x + 1;
}

Vector Landscape::random_point(Random& random) const {
  Vector x = box_.lower;
  for (const int l : axes_) x[l] = at(l, random.uniform());
  return x;
}

std::unique_ptr<Landscape> landscape_of(const Function& function, const Box& box, Monitor& monitor,
                                        std::function<void(const Point&)> found) {
  if (const auto* formula = dynamic_cast<const Formula*>(&function))
    return std::make_unique<FormulaLandscape>(*formula, box, monitor, std::move(found));
  return std::make_unique<FunctionLandscape>(function, box, monitor, std::move(found));
}

}  // namespace infimum::points
