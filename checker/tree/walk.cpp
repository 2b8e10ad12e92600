#include "tree/walk.hpp"

#include <array>
#include <charconv>

namespace checker {
namespace {

enum class Move : uint8_t { kLeaf, kSplit, kFace, kNarrowing, kEnds };

constexpr size_t kMostSides = size_t{1} << 24U;  // of the boxes that wait for their subtrees
constexpr size_t kFewBoxes = 16;                 // that each bounder gets before any gets more
constexpr size_t kNoAxis = SIZE_MAX;

struct Node {
  Move move;
  size_t axis;
  std::span<const double> numbers;
};

Sides narrowed(const Node& node, const Sides& box) {
  require(node.numbers.size() == 2 * box.size(), "a narrowed box needs two ends for each side");
  Sides smaller(box.size());
  for (size_t i = 0; i < box.size(); ++i) {
    const Interval side = smaller[i] = {node.numbers[i], node.numbers[box.size() + i]};
    require(box[i].holds(side) && !side.empty() && side.lo < kInfinity && side.hi > -kInfinity,
            "the narrowed box does not lie within its parent");
  }
  return smaller;
}

// Replaces the last box by the node's children, the first child last.
void descend(const Node& node, std::vector<Sides>& pending) {
  if (node.move == Move::kLeaf) return pending.pop_back();
  Sides& box = pending.back();
  if (node.move == Move::kNarrowing) {
    box = narrowed(node, box);
    return;
  }
  require(node.axis < box.size(), "there is no axis of its number");
  const Interval side = box[node.axis];
  const double cut = node.numbers.empty() ? midpoint(side) : node.numbers[0];
  if (node.move == Move::kFace) {
    require(node.numbers.size() == 1 && std::isfinite(cut) && (cut == side.lo || cut == side.hi),
            "it names no finite end of its side");
    box[node.axis] = cut;
    return;
  }
  const bool splits = node.move == Move::kSplit;
  require(splits || side.bounded(), "it names no finite end of its side");
  require(!splits || (std::isfinite(cut) && side.holds(cut)), "its cut is not a point of its side");
  require(pending.size() * box.size() < kMostSides, "the tree is too deep");
  box[node.axis].lo = splits ? cut : side.hi;
  pending.push_back(Sides(box));
  pending.back()[node.axis] = {side.lo, splits ? cut : side.lo};
}

// Calls visit(position, node, box). Throws unless the nodes form one complete tree.
template <class Visit>
void for_each_node(const Tree& tree, const Visit& visit) {
  require(tree.axes.size() == tree.steps.size() && tree.counts.size() == tree.steps.size(),
          "the tree's arrays differ in length");
  std::vector<Sides> pending{tree.root};
  std::span<const double> numbers = tree.numbers;
  for (size_t i = 0; i < tree.steps.size(); ++i) {
    if (pending.empty()) throw Rejected("node " + std::to_string(i) + " lies beyond the end of the tree");
    const auto count = static_cast<uint64_t>(tree.counts[i]);
    require(count <= numbers.size(), "the tree's counts do not match its numbers");
    const Node node{static_cast<Move>(tree.steps[i]), static_cast<size_t>(tree.axes[i]),
                    numbers.first(count)};
    numbers = numbers.subspan(count);
    visit(i, node, pending.back());
    try {
      require(tree.steps[i] >= 0 && tree.steps[i] <= 4, "there is no such step");
      descend(node, pending);
    } catch (const Rejected& error) {
      throw Rejected("node " + std::to_string(i) + " is malformed: " + error.what());
    }
  }
  if (!pending.empty())
    throw Rejected("the leaves do not cover the domain: " + describe(pending.back()) + " has none");
  require(numbers.empty(), "the tree's counts do not match its numbers");
}

// A bounder can be slightly weaker than the solver's, so a step may be proved on parts of its box.
class Prover {
 public:
  Prover(Bounder& bounder, size_t own_boxes, const std::function<void()>& report)
      : bounder_(bounder), own_boxes_(own_boxes), report_(report) {}

  bool proves(const Node& node, const Sides& box) {
    const auto bounded = [this](const Sides& part) { return bounder_.leaf(part, {}); };
    switch (node.move) {
      case Move::kLeaf: return bounder_.leaf(box, node.numbers) || on_halves(box, kNoAxis, bounded);
      case Move::kFace: {
        // On its way to the face, f does not increase until it enters a part where f >= L.
        const bool upper = node.numbers[0] == box[node.axis].hi;
        return on_parts(box, kNoAxis, [&](const Sides& part) {
          return bounder_.face(part, node.axis, upper) || bounded(part);
        });
      }
      case Move::kEnds:
        return on_parts(box, node.axis, [&](const Sides& part) {
          return bounder_.concave(part, node.axis) || bounded(part);
        });
      default: return proves_narrowing(box, narrowed(node, box));
    }
  }

 private:
  using Test = std::function<bool(const Sides&)>;

  bool proves_narrowing(const Sides& box, const Sides& smaller) {
    if (bounder_.narrowing(box, smaller)) return true;
    const auto bounded = [this](const Sides& part) { return bounder_.leaf(part, {}); };
    Sides slab = box;
    for (size_t i = 0; i < box.size(); ++i) {
      for (const Interval cut_off :
           {Interval(box[i].lo, smaller[i].lo), Interval(smaller[i].hi, box[i].hi)}) {
        slab[i] = cut_off;
        if (cut_off.lo < cut_off.hi && !on_parts(slab, kNoAxis, bounded)) return false;
      }
      slab[i] = smaller[i];
    }
    return true;
  }

  bool on_parts(const Sides& box, size_t uncut, const Test& test) {
    return test(box) || on_halves(box, uncut, test);
  }

  // Whether a box that failed can be bisected, along any axes but `uncut`, into boxes that all pass.
  bool on_halves(const Sides& whole, size_t uncut, const Test& test) {
    std::vector<Sides> pending{whole};
    std::vector<size_t> turns{0};
    for (size_t count = 0; count < own_boxes_ && !pending.empty(); ++count) {
      report_();
      const Sides& box = pending.back();
      if (count > 0 && test(box)) {
        pending.pop_back();
        turns.pop_back();
        continue;
      }
      std::vector<size_t> axes;
      Sides centre;
      for (size_t i = 0; i < box.size(); ++i) {
        const double middle = midpoint(box[i]);
        if (box[i].lo < middle && middle < box[i].hi && i != uncut) axes.push_back(i);
        centre.push_back(box[i].bounded() ? box[i].middle() : box[i]);
      }
      // Where the claim fails at a point, no bisection can help.
      if (axes.empty() || (count > 0 && !bounder_.leaf(centre, {}))) return false;
      descend({Move::kSplit, axes[turns.back() % axes.size()], {}}, pending);
      const size_t turn = ++turns.back();
      turns.push_back(turn);
    }
    return pending.empty();
  }

  Bounder& bounder_;
  size_t own_boxes_;
  const std::function<void()>& report_;
};

[[noreturn]] void reject_node(size_t position, const Node& node, const Sides& box, const std::string& why) {
  constexpr std::array kNames = {"leaf", "split", "face", "narrowing", "ends"};
  throw Rejected("node " + std::to_string(position) + " (" + kNames.at(static_cast<size_t>(node.move)) +
                 ") on " + describe(box) + ": " + why);
}

std::string unproved(const Node& node) {
  if (node.move == Move::kLeaf) return "the claimed bound could not be proved";
  if (node.move == Move::kNarrowing) return "the claimed bound could not be proved on the part cut off";
  return std::string("the function could not be proved ") +
         (node.move == Move::kFace ? "monotone" : "concave") + " along axis " + std::to_string(node.axis);
}

}  // namespace

void walk(const Tree& tree, std::span<Bounder* const> bounders, Share share, const Progress& progress) {
  require(is_ieee_754(), "this process has changed the rounding of floating-point numbers");
  for_each_node(tree, [](auto&&...) {});  // A broken structure is found before any arithmetic.
  const size_t run = 1 + tree.steps.size() / (64 * share.parts);
  size_t current = 0;
  const std::function<void()> report = [&] {
    if (progress) progress(current);
  };
  for_each_node(tree, [&](size_t position, const Node& node, const Sides& box) {
    if (node.move == Move::kSplit) {
      for (Bounder* bounder : bounders) bounder->enter(box);
    }
    if (node.move == Move::kSplit || position / run % share.parts != share.part) return;
    current = position;
    report();
    try {
      for (const size_t own_boxes : {std::min(kFewBoxes, share.own_boxes), share.own_boxes}) {
        for (Bounder* bounder : bounders) {
          if (Prover(*bounder, own_boxes, report).proves(node, box)) return;
        }
      }
    } catch (const Rejected& error) {
      reject_node(position, node, box, error.what());
    }
    reject_node(position, node, box, unproved(node));
  });
}

std::string describe(const Sides& box) {
  const auto digits = [](double x) {
    std::array<char, 32> text{};
    return std::string(text.data(), std::to_chars(text.data(), text.data() + text.size(), x).ptr);
  };
  std::string text;
  for (size_t i = 0; i < box.size() && i < 8; ++i)
    text += (i > 0 ? " x [" : "[") + digits(box[i].lo) + ", " + digits(box[i].hi) + "]";
  return box.size() > 8 ? text + " x ..." : text;
}

}  // namespace checker
