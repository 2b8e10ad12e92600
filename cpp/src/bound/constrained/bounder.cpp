// The order of the work on one box, and the choice of its split. Each costly part gets a share of the counted
// work that follows its success.
#include "bound/constrained/bounder.hpp"

#include <array>
#include <atomic>
#include <ranges>

#include "bound/constrained/allowance.hpp"
#include "bound/constrained/branching.hpp"
#include "bound/constrained/certificate.hpp"
#include "bound/constrained/lagrangian.hpp"
#include "bound/constrained/tightening.hpp"
#include "core/thread_pool.hpp"

namespace infimum::constrained {
namespace {

// Rounds of cuts in one solve of the relaxation.
constexpr int kRootCutRounds = 30;
constexpr int kCutRounds = 4;
constexpr int kMaxRootRounds = 10;
constexpr int kRandomStarts = 3;
constexpr int kLastStarts = 100;
constexpr std::size_t kRootTighteningWork = 20'000'000;
constexpr std::size_t kTighteningWork = 5'000'000;
constexpr std::size_t kTightenedColumns = 10;
constexpr std::ptrdiff_t kKeptSplits = 8;
constexpr int kMaxTrials = 6;
constexpr int kCentreMoves = 4;
// A search without a finite bound gives up this far out, or, from this depth on, at the nearer distance.
constexpr double kFarOut = 1e100;
constexpr double kFar = 1e30;
constexpr int kDeep = 12;

struct Node final : Region {
  std::size_t bytes() const override {
    return 200 + sizeof(Split) * splits.size() + (basis ? basis->bytes() : 0);
  }
  void shed() override { basis.reset(); }

  std::shared_ptr<const Basis> basis;
  std::shared_ptr<const Box> root;  // the ranges after the work on the root
  std::vector<Split> splits;        // the best first
  double cutoff = kInfinity;        // at which the box has been narrowed
  int depth = 0;
  bool bounded = false;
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

  // Splits whose gains are not yet known are tried out, and the best pair of children is kept.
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
      std::array<double, 2> shares{};
      trial.first = child(node, split, false, state, shares[0]);
      trial.second = child(node, split, true, state, shares[1]);
      const double worth = Brancher::worth(shares[0], shares[1]);
      if (!first) trials_.note(work() - before, worth > most);
      if (worth > most) {
        most = worth;
        best = std::move(trial);
      }
      if (++trials >= kMaxTrials || std::max(shares[0], shares[1]) >= 1 || state.monitor().stopped()) break;
    }
    return best;
  }

 private:
  std::size_t work() const {
    return ranges_.work() + relaxation_.work() + lagrangian_.work() + explorer_.work();
  }
  bool done() const { return ranges_.closed() || lower_ >= cutoff_; }
  bool stopped() { return done() || state_->monitor().stopped(); }
  bool is_bounded() const {
    return std::ranges::all_of(std::views::iota(0, program_.dimension),
                               [&](int l) { return graph::is_finite(ranges_[l]); });
  }
  double gap() const {
    return std::isfinite(cutoff_ - lower_) ? cutoff_ - lower_
                                           : 1 + (std::isfinite(lower_) ? std::abs(lower_) : 0);
  }

  void begin(Node& node, SearchState& state) {
    state_ = &state;
    record_.clear();
    ranges_.attach(node.box, record_);
    lower_ = node.lower;
    cutoff_ = std::min(node.cutoff, state.threshold());
    solved_ = lenient_ = false;
    wanted_ = -1;
  }

  void end(Node& node) {
    // A box that cannot be cut is a point, and may be the best one.
    if (!done() && brancher_.widest(*node.root).column < 0) descend(node.box.lower);
    node.bounded = true;
    node.cutoff = cutoff_;
    node.lower = done() ? cutoff_ : lower_;
    if (settings_.record_proof && !state_->locating()) node.hint = pack(record_, program_);
    if (!done()) {
      node.basis = relaxation_.save();
      // A box that is as good as the best only has to shrink, until it shows where the minimisers lie.
      const bool level = state_->locating() && lower_ >= state_->upper() - state_->tolerance();
      if (const Split wanted = brancher_.halving(wanted_); wanted.column >= 0) {
        node.splits = {wanted};
      } else if (solved_ && !level && (lower_ > -kInfinity || is_bounded())) {
        const std::vector<Split>& splits = brancher_.candidates(relaxation_, gap());
        node.splits.assign(splits.begin(), splits.begin() + std::min(std::ssize(splits), kKeptSplits));
      }
      if (node.splits.empty()) {
        const Split split = level ? brancher_.widest(program_.bounds, 1) : brancher_.widest(*node.root);
        if (split.column >= 0) node.splits = {split};
      }
    }
    if (node.lower == -kInfinity && state_->upper() < kInfinity &&
        (node.splits.empty() || has_escaped(node.depth < kDeep ? kFarOut : kFar) ||
         state_->upper() < -kFarOut)) {
      give_up(*node.root);
    }
    const std::size_t total = work();
    state_->count(total - std::exchange(counted_, total));
  }

  // No finite bound will come, so the point is all that is left to improve.
  void give_up(const Box& root) {
    Monitor& monitor = state_->monitor();
    for (int tries = 0; tries < kLastStarts && !monitor.stopped(); ++tries)
      explorer_.descend_from_random(root, monitor);
    monitor.stop(Status::gap_open);
  }

  // Whether the box, or the best point, lies far out on an infinite side.
  bool has_escaped(double far) const {
    const std::shared_ptr<const LocalPoint> best = points_.lowest();
    for (int l = 0; l < program_.dimension; ++l) {
      const double low = best ? std::max(ranges_[l].lower, best->x[l]) : ranges_[l].lower;
      const double high = best ? std::min(ranges_[l].upper, best->x[l]) : ranges_[l].upper;
      if ((low > far && ranges_[l].upper == kInfinity) || (high < -far && ranges_[l].lower == -kInfinity))
        return true;
    }
    return false;
  }

  // Cuts off what lies above the best value, and propagates.
  void propagate() {
    cutoff_ = std::min(cutoff_, state_->threshold());
    ranges_.narrow(program_.objective, {-kInfinity, lenient_ ? cutoff_ + 1 + std::abs(cutoff_) : cutoff_}, 0);
    ranges_.propagate();
    lower_ = std::max(lower_, ranges_[program_.objective].lower);
  }

  // Solves the relaxation, and narrows by its reduced costs.
  void relax(int rounds) {
    if (done()) return;
    const double accuracy = std::max(0.01 * state_->tolerance(), 1e-6 * std::min(gap(), 1e6));
    Goal goal{program_.objective, 1, cutoff_, std::max(accuracy, 1e-13), rounds, 100'000};
    double bound = -kInfinity;
    for (const bool again : {false, true}) {
      const lp::Outcome outcome = relaxation_.solve(goal, again, state_->monitor());
      if (outcome == lp::Outcome::infeasible) {
        relaxation_.combine(true, combination_);
        if (apply(combination_, ranges_, 1) && done()) return;
      }
      relaxation_.combine(false, combination_);
      bound = combination_.implied(program_.objective, 1);
      // A second solve is for multipliers that rounding has spoilt, or that suit the shifted cost only.
      const bool spoilt = std::isfinite(bound) && bound < relaxation_.objective() - 0.05 * gap();
      const bool accepted = outcome == lp::Outcome::optimal
                                ? !spoilt
                                : outcome == lp::Outcome::unfinished || outcome == lp::Outcome::unbounded;
      if (again || bound >= cutoff_ || accepted) break;
      relaxation_.refactor();
      goal.cutoff = kInfinity;
    }
    solved_ = true;
    if (program_.columns[program_.objective].integral) bound = std::ceil(bound);
    const bool narrowed = bound < cutoff_ && apply(combination_, ranges_, 0.1, program_.objective);
    if (bound > lower_ && !narrowed) {
      record_.codes.push_back(kCombine);
      combination_.write(record_);
    }
    lower_ = std::max({lower_, bound, ranges_[program_.objective].lower});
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
      closed = lagrangian_.closes(cutoff_, best->x, best->multipliers, at_best ? 0 : kCentreMoves);
    } else if (solved_ && !at_best) {
      std::vector<double> multipliers;
      std::vector<double> middle;
      multipliers.reserve(program_.rows.size());
      middle.reserve(program_.dimension);
      for (const lifted::Row& row : program_.rows) {
        const bool own = row.column >= program_.dimension && row.column != program_.objective;
        multipliers.push_back(own ? -graph::centre(combination_.weight(row.column)) : 0);
      }
      for (int l = 0; l < program_.dimension; ++l)
        middle.push_back(graph::is_finite(ranges_[l]) ? graph::centre(ranges_[l]) : relaxation_.point()[l]);
      closed = lagrangian_.closes(cutoff_, middle, multipliers, kCentreMoves);
    }
    if (closed) lower_ = cutoff_;
    // Where it rivals the relaxation, and has been closing boxes, the split should serve it.
    const bool rivals =
        !closed && !at_best && (inside || solved_) && cutoff_ - lagrangian_.estimate() < 2 * gap();
    if (rivals && lagrangians_.success() > 0.1) wanted_ = lagrangian_.loosest();
    lagrangians_.note(work() - before, closed);
  }

  // The operands, those to blame first.
  std::vector<int> suspects() {
    brancher_.candidates(relaxation_, gap());
    std::vector<int> columns = brancher_.operands();
    std::ranges::stable_sort(columns, std::ranges::greater(), [&](int k) { return brancher_.blames()[k]; });
    return columns;
  }

  void add_best_tangents() {
    if (const auto best = points_.lowest()) relaxation_.add_tangents(columns_at(program_, best->x));
  }

  void find_first_points() {
    const std::size_t dimension = program_.dimension;
    for (std::size_t at = 0; dimension > 0 && at < settings_.starts.size() && !stopped(); at += dimension) {
      descend(std::span(settings_.starts).subspan(at, dimension));
    }
    std::vector<double> middle(dimension, 1.0);
    for (int l = 0; l < program_.dimension; ++l) {
      if (width(ranges_[l]) < 1e5) middle[l] = graph::centre(ranges_[l]);
    }
    if (!done()) descend(middle);
  }

  // One round of relaxing, descending and tightening. Returns whether another is worth it.
  bool improve_root(int round) {
    const double before = gap();
    add_best_tangents();
    relax(kRootCutRounds);
    if (done()) return false;
    if ((round < 2 || descents_.allows(work())) && descend(relaxation_.point())) try_lagrangian(true);
    for (int tries = 0; round == 0 && tries < kRandomStarts && !points_.lowest() && !stopped(); ++tries) {
      explorer_.descend_from_random(ranges_.box(), state_->monitor());
      propagate();
    }
    if (stopped()) return false;
    const bool enclosed = tightener_.enclose(state_->monitor());
    const std::vector<int> columns = suspects();
    const double gained = tightener_.tighten(columns, kRootTighteningWork, state_->monitor());
    propagate();
    return enclosed || gained > 0.1 * static_cast<double>(columns.size()) ||
           (round > 0 && gap() <= 0.7 * before);
  }

  void bound_root() {
    lenient_ = !is_bounded();
    propagate();
    find_first_points();
    try_lagrangian(true);
    if (stopped()) return;
    relaxation_.load(nullptr);
    if (!is_bounded()) {
      add_best_tangents();
      tightener_.enclose(state_->monitor());
    }
    if (std::exchange(lenient_, false)) {
      propagate();
      try_lagrangian(true);
    }
    for (int round = 0; round < kMaxRootRounds && !stopped(); ++round) {
      if (!improve_root(round)) break;
    }
    if (!stopped()) relax(kRootCutRounds);
    if (!stopped() && brancher_.candidates(relaxation_, gap()).empty()) descend(relaxation_.point());
    try_lagrangian(false);
  }

  void bound_child() {
    relax(kCutRounds);
    if (done()) return;
    const std::vector<Split>& splits = brancher_.candidates(relaxation_, gap());
    const bool feasible = splits.empty();
    const bool fractional = !feasible && splits.front().fractional;
    if (!state_->locating() && ((feasible && settled_.allows(work())) || descents_.allows(work()))) {
      const std::size_t before = work();
      const bool better = descend(relaxation_.point());
      if (feasible) settled_.note(work() - before, better);
    }
    if (!fractional && lagrangians_.allows(work())) try_lagrangian(false);
    if (!done() && !fractional && tightenings_.allows(work())) {
      const std::size_t before = work();
      const double open = gap();
      std::vector<int> columns = suspects();
      columns.resize(std::min(columns.size(), kTightenedColumns));
      const double gained = tightener_.tighten(columns, kTighteningWork, state_->monitor());
      relax(gained > 0 ? kCutRounds : 0);
      tightenings_.note(work() - before, done() ? 1 : std::clamp(1 - gap() / open, 0.0, 1.0));
    }
  }

  // `share` is how much of the parent's gap the child has closed.
  RegionPtr child(const Node& parent, const Split& split, bool upper, SearchState& state, double& share) {
    auto node = std::make_unique<Node>();
    node->box = parent.box;
    node->lower = parent.lower;
    node->root = parent.root;
    node->cutoff = parent.cutoff;
    node->depth = parent.depth + 1;
    begin(*node, state);
    ranges_.cut(split.column, split.point, upper);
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
  Allowance settled_{0.2, 0.9};  // descents from solutions that no split would cut off
  Allowance lagrangians_{0.04, 1.0};
  Allowance tightenings_{0.02, 0.3};
  Allowance trials_{0.15, 0.15};
  std::size_t counted_ = 0;

  // Of the box at hand.
  SearchState* state_ = nullptr;
  Derivation record_;
  double lower_ = -kInfinity;
  double cutoff_ = kInfinity;
  bool solved_ = false;
  int wanted_ = -1;  // the variable that the Lagrangian would split
  // A relaxation without a solution cannot enclose free variables, nor prove that it has none. So until they
  // are enclosed, ranges are cut at a higher level than the cutoff.
  bool lenient_ = false;
};

}  // namespace

BounderFactory bounders(const Network& network, BestPoints& points, const Settings& settings) {
  return [&, streams = std::make_shared<std::atomic<std::uint64_t>>()] {
    return std::make_unique<ConstrainedBounder>(network, points, settings, (*streams)++);
  };
}

}  // namespace infimum::constrained
