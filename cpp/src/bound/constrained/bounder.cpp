// The order of the work on one box, and the choice of its split. Each costly part gets a share of the counted
// work that follows its success.
#include "bound/constrained/bounder.hpp"

#include <atomic>
#include <ranges>

#include "bound/constrained/branching.hpp"
#include "bound/constrained/certificate.hpp"
#include "bound/constrained/lagrangian.hpp"
#include "bound/constrained/tightening.hpp"
#include "core/thread_pool.hpp"

namespace infimum::constrained {
namespace {

constexpr double kFarOut = 1e100;

struct Node final : Region {
  std::size_t bytes() const override {
    return 200 + sizeof(Split) * splits.size() + (basis ? basis->bytes() : 0);
  }
  void shed() override { basis.reset(); }

  std::shared_ptr<const Basis> basis;
  std::shared_ptr<const Box> root;  // the variables' ranges after the work on the root
  std::vector<Split> splits;        // the best first
  int depth = 0;
  bool bounded = false;
  bool closed = false;
};

// Lets a part run while its work stays within a share of the whole.
class Allowance {
 public:
  Allowance(double least, double most) : least_(least), most_(most) {}
  bool allows(std::size_t total) const {
    return spent_ <= (least_ + (most_ - least_) * success_) * static_cast<double>(total);
  }
  // `success` is from 0 to 1.
  void note(std::size_t work, double success) {
    spent_ += static_cast<double>(work);
    success_ += 0.1 * (success - success_);
  }

 private:
  double least_;
  double most_;
  double spent_ = 0;
  double success_ = 0.3;
};

class ConstrainedBounder final : public Bounder {
 public:
  ConstrainedBounder(const Network& network, BestPoints& points, const Settings& settings,
                     std::uint64_t stream)
      : program_(network.program),
        settings_(settings),
        points_(points),
        ranges_(network),
        relaxation_(ranges_, settings.memory_limit / (4 * thread_count(settings.threads))),
        tightener_(ranges_, relaxation_),
        lagrangian_(ranges_),
        brancher_(ranges_),
        combination_(ranges_),
        explorer_(network, points, Random(settings.seed, stream)) {}

  RegionPtr root(const Box& box, SearchState& /*state*/) override {
    auto node = std::make_unique<Node>();
    node->box = box;
    return node;
  }

  void bound(Region& region, SearchState& state) override {
    auto& node = static_cast<Node&>(region);
    if (node.bounded) return;
    begin(node, state);
    ranges_.start();
    bound_root();
    node.root = std::make_shared<const Box>(node.box);
    end(node);
  }

  Branch branch(Region& region, SearchState& state) override {
    auto& node = static_cast<Node&>(region);
    Branch best;
    double most = -1;
    int trials = 0;
    for (const Split& split : node.splits) {
      const bool first = trials == 0;
      if (!first && (brancher_.is_known(split) || !trials_.allows(work()))) continue;
      const std::size_t before = work();
      Branch trial{Step::split, split.column, split.point};
      double shares[2];
      trial.first = child(node, split, false, state, shares[0]);
      trial.second = child(node, split, true, state, shares[1]);
      const double worth = Brancher::worth(shares[0], shares[1]);
      if (!first) trials_.note(work() - before, worth > most);
      if (worth > most) {
        most = worth;
        best = std::move(trial);
      }
      if (++trials >= 4 || std::max(shares[0], shares[1]) >= 1 || state.monitor().stopped()) break;
    }
    return best;
  }

 private:
  std::size_t work() const {
    return ranges_.work() + relaxation_.work() + lagrangian_.work() + explorer_.work();
  }
  bool done() const { return ranges_.closed() || lower_ >= cutoff_; }
  bool stopped() { return done() || state_->monitor().stopped(); }
  double gap() const {
    return std::isfinite(cutoff_ - lower_) ? cutoff_ - lower_
                                           : 1 + (std::isfinite(lower_) ? std::abs(lower_) : 0);
  }

  void begin(Node& node, SearchState& state) {
    state_ = &state;
    record_.clear();
    ranges_.attach(node.box, record_);
    lower_ = node.lower;
    cutoff_ = kInfinity;
    solved_ = false;
  }

  void end(Node& node) {
    node.bounded = true;
    node.closed = done();
    node.lower = node.closed ? cutoff_ : lower_;
    if (settings_.record_proof && !state_->locating()) node.hint = pack(record_, program_);
    if (!node.closed) {
      node.basis = relaxation_.save();
      const auto bounded = [&](int l) { return graph::is_finite(ranges_[l]); };
      if (solved_ &&
          (lower_ > -kInfinity || std::ranges::all_of(std::views::iota(0, program_.dimension), bounded))) {
        const std::vector<Split>& splits = brancher_.candidates(relaxation_, gap());
        node.splits.assign(splits.begin(), splits.begin() + std::min<std::ptrdiff_t>(std::ssize(splits), 8));
      }
      if (node.splits.empty()) {
        const Split split = brancher_.widest(*node.root);
        if (split.column >= 0) node.splits = {split};
      }
    }
    // Then no finite bound will come, and a better point is of little use.
    if (node.lower == -kInfinity && state_->upper() < kInfinity && (node.splits.empty() || has_escaped()))
      state_->monitor().stop(Status::gap_open);
    state_->count(work() - std::exchange(counted_, work()));
  }

  // Whether the box, or the best point, lies far out on an infinite side.
  bool has_escaped() const {
    const std::shared_ptr<const LocalPoint> best = points_.lowest();
    for (int l = 0; l < program_.dimension; ++l) {
      const double low = best ? std::max(ranges_[l].lower, best->x[l]) : ranges_[l].lower;
      const double high = best ? std::min(ranges_[l].upper, best->x[l]) : ranges_[l].upper;
      if ((low > kFarOut && ranges_[l].upper == kInfinity) ||
          (high < -kFarOut && ranges_[l].lower == -kInfinity))
        return true;
    }
    return false;
  }

  // Cuts off what lies above the best value, and propagates.
  void propagate() {
    cutoff_ = std::min(cutoff_, state_->threshold());
    ranges_.narrow(program_.objective, {-kInfinity, cutoff_}, 0);
    ranges_.propagate();
    lower_ = std::max(lower_, ranges_[program_.objective].lower);
  }

  // Solves the relaxation, and narrows by its reduced costs. Returns whether a range has shrunk.
  bool relax(int rounds) {
    if (done()) return false;
    const double accuracy = std::max(0.01 * state_->tolerance(), 1e-6 * std::min(gap(), 1e6));
    Goal goal{program_.objective, 1, cutoff_, std::max(accuracy, 1e-13), rounds, 100'000};
    lp::Outcome outcome = relaxation_.solve(goal, false, state_->monitor());
    if (outcome == lp::Outcome::infeasible) {
      relaxation_.combine(true, combination_);
      if (apply(combination_, ranges_, 1) && done()) return false;
    }
    solved_ = true;
    relaxation_.combine(false, combination_);
    double bound = combination_.implied(program_.objective, 1);
    if (outcome == lp::Outcome::cut_off && bound < cutoff_) {
      // It stopped too soon, at multipliers that suit the shifted cost only.
      goal.cutoff = kInfinity;
      outcome = relaxation_.solve(goal, true, state_->monitor());
      relaxation_.combine(outcome == lp::Outcome::infeasible, combination_);
      bound = combination_.implied(program_.objective, 1);
    }
    if (program_.columns[program_.objective].integral) bound = std::ceil(bound);
    const bool narrowed = bound < cutoff_ && apply(combination_, ranges_, 0.1, program_.objective);
    if (bound > lower_ && !narrowed) {
      record_.codes.push_back(kCombine);
      combination_.write(record_);
    }
    lower_ = std::max({lower_, bound, ranges_[program_.objective].lower});
    return narrowed;
  }

  bool descend(std::span<const double> start) {
    const std::size_t before = work();
    const bool better = explorer_.descend(start, ranges_.box(), state_->monitor());
    descents_.note(work() - before, better);
    propagate();
    return better;
  }

  // About the best point if it is at hand, and else about the relaxation's solution.
  void try_lagrangian(bool at_best) {
    if (done() || !lagrangian_.affordable()) return;
    const std::size_t before = work();
    const std::shared_ptr<const LocalPoint> best = points_.lowest();
    const auto near = [&](int l) {
      const double reach =
          0.5 * width(ranges_[l]) + 1e-4 * std::sqrt(state_->tolerance()) + 1e-9 * std::abs(best->x[l]);
      return at_best || (best->x[l] >= ranges_[l].lower - reach && best->x[l] <= ranges_[l].upper + reach);
    };
    bool inside = best != nullptr;
    for (int l = 0; inside && l < program_.dimension; ++l) inside = near(l);
    bool closed = false;
    if (inside) {
      closed = lagrangian_.closes(cutoff_, best->x, best->multipliers, at_best ? 0 : 2);
    } else if (solved_ && !at_best) {
      std::vector<double> multipliers;
      std::vector<double> middle;
      for (const lifted::Row& row : program_.rows) {
        const bool own = row.column >= program_.dimension && row.column != program_.objective;
        multipliers.push_back(own ? -graph::centre(combination_.weight(row.column)) : 0);
      }
      for (int l = 0; l < program_.dimension; ++l)
        middle.push_back(graph::is_finite(ranges_[l]) ? graph::centre(ranges_[l]) : relaxation_.point()[l]);
      closed = lagrangian_.closes(cutoff_, middle, multipliers, 2);
    }
    if (closed) lower_ = cutoff_;
    lagrangians_.note(work() - before, closed);
  }

  // The operands, those to blame first.
  std::vector<int> suspects() {
    brancher_.candidates(relaxation_, gap());
    std::vector<int> columns = brancher_.operands();
    std::ranges::stable_sort(columns, std::ranges::greater(), [&](int k) { return brancher_.blames()[k]; });
    return columns;
  }

  void bound_root() {
    propagate();
    const std::size_t dimension = program_.dimension;
    for (std::size_t at = 0; at < settings_.starts.size() && !stopped(); at += dimension) {
      descend(std::span(settings_.starts).subspan(at, dimension));
    }
    if (done()) return;
    std::vector<double> middle;
    for (int l = 0; l < program_.dimension; ++l)
      middle.push_back(width(ranges_[l]) < 1e5 ? graph::centre(ranges_[l]) : 1);
    if (1) descend(middle);
    try_lagrangian(true);
    if (stopped()) return;
    relaxation_.load(nullptr);
    for (int round = 0; round < 10 && !stopped(); ++round) {
      const double before = gap();
      if (const auto best = points_.lowest()) relaxation_.add_tangents(columns_at(program_, best->x));
      relax(30);
      if (done()) break;
      if (round < 2 || descents_.allows(work())) {
        if (descend(relaxation_.point())) try_lagrangian(true);
      }
      for (int tries = 0; round == 0 && tries < 3 && !points_.lowest() && !stopped(); ++tries) {
        explorer_.descend_from_random(ranges_.box(), state_->monitor());
        propagate();
      }
      if (stopped()) break;
      const bool enclosed = tightener_.enclose(state_->monitor());
      const std::vector<int> columns = suspects();
      const double gained = tightener_.tighten(columns, 2e7, state_->monitor());
      propagate();
      if (!enclosed && gained < 0.1 * static_cast<double>(columns.size()) &&
          (round == 0 || gap() > 0.7 * before))
        break;
    }
    if (!stopped()) relax(30);
    try_lagrangian(false);
  }

  void bound_child() {
    for (int round = 0; round < 1 && relax(4); ++round) {
    }
    if (done()) return;
    const bool feasible = brancher_.candidates(relaxation_, gap()).empty();
    if (!state_->locating() && ((feasible && settled_.allows(work())) || descents_.allows(work()))) {
      const std::size_t before = work();
      const bool better = descend(relaxation_.point());
      if (feasible) settled_.note(work() - before, better);
    }
    if (lagrangians_.allows(work())) try_lagrangian(false);
    if (!done() && tightenings_.allows(work())) {
      const std::size_t before = work();
      const double open = gap();
      std::vector<int> columns = suspects();
      columns.resize(std::min<std::size_t>(columns.size(), 10));
      const double gained = tightener_.tighten(columns, 5e6, state_->monitor());
      if (gained > 0) relax(4);
      if (gained == 0) relax(0);
      tightenings_.note(work() - before, done() ? 1 : std::clamp(1 - gap() / open, 0.0, 1.0));
    }
  }

  RegionPtr child(const Node& parent, const Split& split, bool upper, SearchState& state, double& share) {
    auto node = std::make_unique<Node>();
    node->box = parent.box;
    node->lower = parent.lower;
    node->root = parent.root;
    node->depth = parent.depth + 1;
    begin(*node, state);
    ranges_.cut(split.column, split.point, upper);
    cutoff_ = state.threshold();
    const double before = gap();
    propagate();
    if (!done()) {
      relaxation_.load(parent.basis);
      bound_child();
    }
    share = done()
                ? 1
                : (std::isfinite(parent.lower) ? std::clamp((lower_ - parent.lower) / before, 0.0, 1.0) : 0);
    brancher_.learn(split, upper, share);
    end(*node);
    return node;
  }

  const Program& program_;
  const Settings& settings_;
  BestPoints& points_;
  Ranges ranges_;
  Relaxation relaxation_;
  Tightener tightener_;
  Lagrangian lagrangian_;
  Brancher brancher_;
  Combination combination_;
  Explorer explorer_;
  Allowance descents_{0.04, 0.4};
  Allowance settled_{0.2, 0.9};
  Allowance lagrangians_{0.04, 1.0};
  Allowance tightenings_{0.02, 0.3};
  Allowance trials_{0.1, 0.1};
  std::size_t counted_ = 0;

  // Of the box at hand.
  SearchState* state_ = nullptr;
  Derivation record_;
  double lower_ = -kInfinity;
  double cutoff_ = kInfinity;
  bool solved_ = false;
};

}  // namespace

BounderFactory bounders(const Network& network, BestPoints& points, const Settings& settings) {
  return [&, streams = std::make_shared<std::atomic<std::uint64_t>>()] {
    return std::make_unique<ConstrainedBounder>(network, points, settings, (*streams)++);
  };
}

}  // namespace infimum::constrained
