// The walk through a splitting tree. Coverage is proved here; a Bounder proves facts about single boxes.
//
// The file holds no boxes: each is derived from its parent's, starting at the root. By induction from the
// leaves, f >= L on every node's box, where L is the claim:
//
//   leaf       the bounder proves it;
//   split      the two children cover the box;
//   face       f does not increase towards one face of the box, and the child is that face;
//   narrowing  the child is a smaller box, and the bounder proves it for what was cut off;
//   ends       f is concave along one axis, and the children are the two faces across it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "arithmetic/interval.hpp"
#include "tree/verdict.hpp"

namespace checker {

using Sides = std::vector<Interval>;

// Each function returns whether it proved its statement. It may throw Rejected if the claim is false.
class Bounder {
 public:
  Bounder() = default;
  Bounder(const Bounder&) = delete;
  Bounder& operator=(const Bounder&) = delete;
  virtual ~Bounder() = default;

  // The boxes that follow lie in this one, until its subtree ends. Every thread enters every split, so do
  // no work here.
  virtual void enter(const Sides& /*box*/) {}
  // f >= L on the box. The hint is untrusted, and may be empty.
  virtual bool leaf(const Sides& box, std::span<const double> hint) = 0;
  // f is continuous on the box, and does not increase towards its upper or its lower face.
  virtual bool face(const Sides& /*box*/, size_t /*axis*/, bool /*upper*/) { return false; }
  // f >= L on the box outside `smaller`. If this fails, `leaf` is tried on what was cut off.
  virtual bool narrowing(const Sides& /*box*/, const Sides& /*smaller*/) { return false; }
  // f is concave along the axis.
  virtual bool concave(const Sides& /*box*/, size_t /*axis*/) { return false; }
};

// The nodes in preorder. Node i owns the next counts[i] numbers. Only the root is trusted.
struct Tree {
  Sides root;
  std::span<const int64_t> steps, axes, counts;
  std::span<const double> numbers;
};

// Threads share a tree by taking turns at runs of nodes. The claim holds once all parts have passed.
struct Share {
  size_t part = 0;
  size_t parts = 1;
  size_t own_boxes = 1;  // how many the checker may try when it cuts a box by itself
};

// Proves the claim on the root, or throws Rejected. A node is tried with each bounder in turn.
void walk(const Tree& tree, std::span<Bounder* const> bounders, Share share, const Progress& progress);

// Where a split without a number of its own cuts.
inline double midpoint(Interval side) { return 0.5 * side.lo + 0.5 * side.hi; }

// For a message.
std::string describe(const Sides& box);

}  // namespace checker
