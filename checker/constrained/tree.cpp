// The walk through a proof's tree, in preorder.
#include <array>
#include <cstdio>
#include <string>

#include "constrained/state.hpp"

namespace checker {
namespace {

enum Step : int8_t { kSplit = -1, kLeaf = -2, kCombine = -3, kEnclose = -4, kSecondOrder = -5 };

constexpr size_t kDeepest = size_t{1} << 22U;

// A split whose upper part is still to come.
struct Pending {
  size_t start;  // among the codes
  Box::Mark mark;
  int column;
  double point;
};

void validate(const Program& program, double bound) {
  require(is_ieee_754(), "this process has changed the rounding of floating-point numbers");
  require(bound > -kInfinity, "the bound is not a number above -infinity");
  require(program.objective >= 0 && static_cast<size_t>(program.objective) < program.columns.size(),
          "the objective is not a column");
  const auto has_ends = [](Interval a) { return a.lo < kInfinity && a.hi > -kInfinity; };
  int k = 0;
  const auto is_earlier = [&k](int j) { return j >= 0 && j < k; };
  for (const Column& c : program.columns) {
    bool valid = c.op <= Op::kAbs && has_ends(c.range) && has_ends(c.constant) && !c.constant.empty() &&
                 (c.op == Op::kAdd || c.terms.empty()) && (!c.has_operands() || is_earlier(c.left)) &&
                 (!c.has_two_operands() || is_earlier(c.right)) && (c.op != Op::kPowi || c.right != 0);
    for (const Term& term : c.terms) {
      valid = valid && is_earlier(term.column) && has_ends(term.coefficient) && !term.coefficient.empty();
    }
    if (!valid) throw Rejected("column " + std::to_string(k) + " is malformed");
    ++k;
  }
}

[[noreturn]] void reject_leaf(const State& state) {
  std::array<char, 32> lowest{};
  std::snprintf(lowest.data(), lowest.size(), "%.17g", state.box[state.box.objective()].lo);
  std::string message =
      std::string("the leaf is not closed: the objective is only proved >= ") + lowest.data();
  if (state.last_failure != nullptr) message += std::string(" (earlier, ") + state.last_failure + ")";
  throw Rejected(message);
}

// Takes one step, and returns whether the tree goes on.
bool step(State& state, std::vector<Pending>& pending) {
  Box& box = state.box;
  const size_t start = state.in.position();
  state.spend(4);
  try {
    switch (const int code = state.in.code()) {
      case kSplit:
        require(pending.size() < kDeepest, "the tree is deeper than 2^22");
        pending.push_back({start, box.mark(), state.in.column(), state.in.number()});
        box.narrow(pending.back().column, {-kInfinity, pending.back().point});
        break;
      case kLeaf:
        if (!box.closed()) reject_leaf(state);
        if (pending.empty()) return false;
        box.restore(pending.back().mark);
        box.narrow(pending.back().column, {pending.back().point, kInfinity});
        pending.pop_back();
        break;
      case kCombine: combine(state); break;
      case kEnclose: enclose(state); break;
      case kSecondOrder: second_order(state); break;
      default: require(code >= 0, "there is no such step"); revise(state, state.in.as_column(code));
    }
  } catch (const Rejected& error) {
    throw Rejected("the step at codes[" + std::to_string(start) + "]: " + error.what());
  }
  return true;
}

// The starts of those splits, found by parsing alone.
std::vector<size_t> splits_pending_at(size_t position, State state) {
  std::vector<Pending> pending;
  state.box.close();
  while (state.in.position() < position && step(state, pending)) {
  }
  std::vector<size_t> starts(pending.size());
  std::ranges::transform(pending, starts.begin(), &Pending::start);
  return starts;
}

}  // namespace

void check_tree(const Program& program, double bound, std::span<const int32_t> codes,
                std::span<const double> numbers, const Progress& progress, Stretch stretch) {
  validate(program, bound);
  const State initial{{program, codes, numbers}, {program, bound}, progress};
  const std::vector<size_t> path = splits_pending_at(stretch.begin, initial);
  State state = initial;
  std::vector<Pending> pending;
  for (size_t start = 0; start < stretch.end; start = state.in.position()) {
    if (!step(state, pending))
      return require(state.in.at_end(), "codes or numbers are left over after the last leaf");
    // A lower part that ends before the stretch holds none of its leaves.
    const bool has_split = !pending.empty() && pending.back().start == start;
    if (has_split && start < stretch.begin && !std::ranges::binary_search(path, start)) state.box.close();
  }
}

}  // namespace checker
