#include "solve/group_search.hpp"

#include <algorithm>
#include <deque>
#include <unordered_map>

#include "decompose/sums.hpp"
#include "local/descent.hpp"
#include "search/bracket.hpp"
#include "search/clusters.hpp"
#include "solve/graph_search.hpp"

namespace infimum {
namespace {

constexpr int kMaxGroupRounds = 60;

// A subproblem, and the sets of axes on which it occurs.
struct Group {
  Formula formula;
  Box box;
  std::vector<std::vector<int>> copies{};
  Result result{};
  double allowed = 0;  // the seconds of a search that ran out of time; it is only repeated with many more
  bool exhausted = false;
  double offset = 0;  // what has been taken off the formula and added to the sum's constant
};

// The entries at `axes` of each point of `dimension` coordinates.
std::vector<double> restricted(const std::vector<double>& points, std::size_t dimension,
                               const std::vector<int>& axes) {
  std::vector<double> entries;
  for (std::size_t start = 0; start < points.size(); start += dimension) {
    for (const int l : axes) entries.push_back(points[start + l]);
  }
  return entries;
}

void place(const Group& group, const std::vector<double>& own, std::vector<double>& x) {
  for (const std::vector<int>& axes : group.copies) {
    for (std::size_t i = 0; i < axes.size(); ++i) x[axes[i]] = own[i];
  }
}

// Equal for equal subproblems.
std::size_t hash_of(const Formula& formula, const Box& box) {
  std::size_t hash = 0;
  const auto mix = [&](double number) { hash = hash * 1'000'003 + std::hash<double>()(number); };
  for (const graph::Node& node : formula.nodes()) mix(node.value + static_cast<int>(node.operation));
  for (const double end : box.lower) mix(end);
  for (const double end : box.upper) mix(end);
  return hash;
}

Formula less_offset(const Formula& formula, double offset) {
  auto exact = std::make_shared<graph::ExactGraph>(*formula.exact());
  const int root = exact->root();
  exact->append(graph::Operation::add, {root, exact->append(Rational::of(-offset))});
  return Formula(std::move(exact));
}

class GroupSum {
 public:
  GroupSum(const Rational& constant, const Box& box, const Settings& settings, Stage& stage, GroupRoute route)
      : exact_constant_(constant),
        constant_(constant.enclosure()),
        box_(box),
        settings_(settings),
        stage_(stage),
        route_(route) {}

  // A short search of each group, which is all that most of them need. False if it was stopped.
  bool survey(std::vector<graph::Part> parts) {
    Settings brief = for_group();
    brief.atol *= 0.45 / static_cast<double>(std::max<std::size_t>(parts.size(), 1));
    brief.rtol *= 0.45;
    Stage silent(stage_, {[](const Progress& /*own*/) { return Progress{-kInfinity, kInfinity, 0, {}}; },
                          [](const std::vector<double>& /*x*/) { return std::vector<double>(); }});
    std::unordered_multimap<std::size_t, Group*> known;
    const std::size_t d = box_.lower.size();
    for (graph::Part& part : parts) {
      Group fresh{Formula(std::make_shared<const graph::ExactGraph>(std::move(part.graph))),
                  {restricted(box_.lower, d, part.axes), restricted(box_.upper, d, part.axes)}};
      const std::size_t hash = hash_of(fresh.formula, fresh.box);
      const auto [first, last] = known.equal_range(hash);
      auto match = std::find_if(first, last, [&](const auto& entry) {
        const Group& other = *entry.second;
        return *other.formula.exact() == *fresh.formula.exact() && other.box.lower == fresh.box.lower &&
               other.box.upper == fresh.box.upper;
      });
      if (match == last) {
        if (stage_.stop()) return false;
        brief.max_regions = first_budget(fresh.formula);
        brief.starts = restricted(settings_.starts, d, part.axes);
        fresh.result = search_graph(fresh.formula, fresh.box, brief, silent);
        match = known.emplace(hash, &groups_.emplace_back(std::move(fresh)));
      }
      match->second->copies.push_back(std::move(part.axes));
      order_.push_back(match->second);
    }
    return true;
  }

  // Searches again, with a share of the tolerance and of the time, each group that is in the way.
  void refine() {
    std::vector<Group*> by_size;
    by_size.reserve(groups_.size());
    for (Group& group : groups_) by_size.push_back(&group);
    std::ranges::stable_sort(by_size, {}, [](const Group* group) {
      return std::pair(group->formula.dimension(), group->formula.exact()->size());
    });
    const auto count = static_cast<double>(order_.size());
    for (int round = 0; round < kMaxGroupRounds && count > 0; ++round) {
      const Interval whole = bracket();
      if (is_settled(whole)) return;
      const double tolerance = 0.9 * settings_.tolerance(whole.upper) / count;
      // Either the groups all stay within this of their best values, or one of them finds a better one.
      const double slack =
          settings_.target && whole.upper < kInfinity ? 0.9 * (whole.upper - *settings_.target) / count : 0;
      std::vector<Group*> pending = by_size;
      std::erase_if(pending,
                    [&](const Group* group) { return !is_open(*group, std::max(tolerance, slack)); });
      bool searched = false;
      for (std::size_t rank = 0; rank < pending.size(); ++rank) {
        const double seconds =
            stage_.remaining() * std::min(1.5 / static_cast<double>(pending.size() - rank), 1.0);
        if (!(seconds > 2 * pending[rank]->allowed)) continue;
        search(*pending[rank], tolerance, slack, seconds);
        searched = true;
      }
      if (!searched) return;
    }
  }

  // Large values that cancel between groups are too coarse in binary64. Each is taken off its group, which is
  // then searched again.
  void recentre() {
    const Interval whole = bracket();
    if (is_settled(whole) || order_.empty()) return;
    const double tolerance = 0.9 * settings_.tolerance(whole.upper) / static_cast<double>(order_.size());
    for (Group& group : groups_) {
      const double value = group.result.upper_bound;
      const bool coarse = std::isfinite(value) && tolerance > 0 && gamma(64) * std::abs(value) > tolerance;
      if (!coarse || stage_.stop()) continue;
      Group before = group;
      const Rational constant = exact_constant_;
      set_constant(constant + Rational::of(value) * static_cast<int>(group.copies.size()));
      group.formula = less_offset(group.formula, value);
      group.offset = value;
      group.result.lower_bound = -kInfinity;
      group.result.upper_bound = 0;
      group.result.proof = nullptr;
      search(group, tolerance, 0, stage_.remaining());
      if (add_down(group.result.lower_bound, value) >= before.result.lower_bound && !stage_.stop()) continue;
      group = std::move(before);
      set_constant(constant);
    }
  }

  // The groups' best points. A variable that occurs nowhere takes the middle of its range.
  std::vector<double> point() const {
    std::vector<double> x = centre_of(box_);
    for (const Group& group : groups_) place(group, group.result.x, x);
    return x;
  }

  Result result() const {
    Result sum;
    const Interval whole = bracket();
    sum.status = is_settled(whole) ? Status::optimal : stage_.stop().value_or(failure());
    sum.lower_bound = whole.lower;
    sum.upper_bound = whole.upper;
    sum.x = point();
    for (const Group& group : groups_) sum.regions += group.result.regions;
    if (settings_.record_proof) sum.proof = proof();
    if (!settings_.all_minimizers) return sum;
    std::vector<graph::PartResult> parts;
    for (const Group& group : groups_) {
      for (const std::vector<int>& axes : group.copies) parts.push_back({axes, group.result});
    }
    graph::combine_minimizers(parts, constant_.upper, box_, sum);
    return sum;
  }

 private:
  void set_constant(const Rational& constant) {
    exact_constant_ = constant;
    constant_ = constant.enclosure();
  }

  Settings for_group() const {
    Settings own = settings_;
    own.target.reset();
    own.cutoff = kInfinity;
    return own;
  }

  // Of the whole sum, in which one group's bracket may be replaced.
  Interval bracket(const Group* replaced = nullptr, Interval own = {}) const {
    graph::IntervalSum sum(constant_);
    for (const Group* group : order_) {
      sum += group == replaced ? own : Interval{group->result.lower_bound, group->result.upper_bound};
    }
    return sum.value();
  }

  bool has_status(Status status) const {
    return std::ranges::any_of(groups_, [&](const Group& group) { return group.result.status == status; });
  }

  // When groups end in different ways, the first of these is reported.
  Status failure() const {
    for (const Status status : {Status::time_limit, Status::memory_limit, Status::gap_open}) {
      if (has_status(status)) return status;
    }
    return Status::precision_limit;
  }

  bool is_located(const Group& group) const {
    return !settings_.all_minimizers || group.result.status == Status::optimal;
  }

  bool is_settled(Interval whole) const {
    return closes(settings_, whole.lower, whole.upper) &&
           std::ranges::all_of(groups_, [&](const Group& group) { return is_located(group); });
  }

  bool is_open(const Group& group, double gap) const {
    return !group.exhausted &&
           !(is_located(group) && group.result.upper_bound - group.result.lower_bound <= gap);
  }

  void search(Group& group, double tolerance, double slack, double seconds) {
    const Result& before = group.result;
    Settings own = for_group();
    own.atol = tolerance;
    own.rtol = 0;
    if (slack > tolerance) own.target = before.upper_bound - slack;
    own.starts = before.x;
    const auto outward = [&](const Progress& inner) {
      std::vector<double> x = point();
      const bool better = !inner.x.empty() && inner.upper_bound < before.upper_bound;
      if (better) place(group, inner.x, x);
      const Interval whole = bracket(&group, {std::max(inner.lower_bound, before.lower_bound),
                                              better ? inner.upper_bound : before.upper_bound});
      return Progress{whole.lower, whole.upper, inner.seconds, std::move(x)};
    };
    const auto inward = [&](const std::vector<double>& x) {
      return restricted(x, x.size(), group.copies.front());
    };
    Stage share(stage_, {outward, inward}, seconds);
    Result after = route_(group.formula, group.box, own, share);
    group.allowed = after.status == Status::time_limit ? seconds : 0;
    group.exhausted = after.status != Status::optimal && after.status != Status::time_limit;
    group.result = merge(std::move(group.result), std::move(after));
  }

  std::shared_ptr<const Proof> proof() const {
    std::vector<std::shared_ptr<const Proof>> proofs;
    std::vector<double> offsets;
    graph::IntervalSum shown(constant_);
    for (const Group* group : order_) {
      if (!group->result.proof) return nullptr;
      shown += {proofs.emplace_back(group->result.proof)->lower_bound, 0};
      offsets.push_back(group->offset);
    }
    return make_proof(shown.value().lower, [proofs = std::move(proofs), offsets = std::move(offsets)] {
      std::vector<double> bounds;
      record::List parts;
      for (const auto& one : proofs) {
        bounds.push_back(one->lower_bound);
        parts.emplace_back(one->write());
      }
      record::Record all{{"kind", "groups"}, {"lower_bounds", record::Array(std::move(bounds))}};
      all.emplace_back("proofs", std::move(parts));
      if (std::ranges::any_of(offsets, [](double offset) { return offset != 0; })) {
        all.emplace_back("offsets", record::Array(offsets));
      }
      return all;
    });
  }

  Rational exact_constant_;
  Interval constant_;
  const Box& box_;
  const Settings& settings_;
  Stage& stage_;
  GroupRoute route_;
  std::deque<Group> groups_;
  std::vector<Group*> order_;  // one for each part
};

}  // namespace

Result search_groups(const Formula& formula, graph::Groups groups, const Box& box, const Settings& settings,
                     Stage& stage, GroupRoute route) {
  GroupSum sum(groups.constant, box, settings, stage, route);
  if (sum.survey(std::move(groups.parts))) {
    sum.refine();
    sum.recentre();
    return sum.result();
  }
  // Stopped before every group had a bracket: one look at the whole box gives one at once.
  Result result = search_graph(formula, box, settings, stage);
  if (Point best = attained(formula, sum.point()); best.value < result.upper_bound) {
    result.x = std::move(best.x);
    result.upper_bound = best.value;
  }
  result.status = stage.stop().value_or(result.status);
  return result;
}

}  // namespace infimum
