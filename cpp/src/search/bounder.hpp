// What a method supplies to the search: a way to bound a region and a way to cut it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "core/monitor.hpp"
#include "search/proof_tree.hpp"

namespace infimum {

// A box and what is known about it. A method derives from this to carry its own data.
struct Region {
  virtual ~Region() = default;
  // The memory held by the method's own data.
  virtual std::size_t bytes() const { return 0; }
  // Frees whatever the method can compute again. Called when memory runs short.
  virtual void shed() {}

  Box box;
  double lower = -kInfinity;  // f >= lower on the box
  std::vector<double> hint;   // what a checker needs to prove `lower` on this box; may be empty
  ProofNode* node = nullptr;  // for the search's use
};

using RegionPtr = std::unique_ptr<Region>;

// What becomes of a region. The method sets the children's boxes; they inherit its lower bound.
struct Branch {
  // leaf: nothing more can be done here. The region's bound, which branch() may have raised, stands.
  // split: `first` and `second` lie below and above `point` on `axis`.
  // face: f is strictly monotone along `axis`, and `first` is the face where that variable is `point`.
  // narrow: outside the box of `first`, f >= `excluded`.
  // ends: f is concave along `axis` (strictly, while locating), and the children are its two faces.
  Step step = Step::leaf;
  int axis = 0;
  double point = 0;
  double excluded = kInfinity;
  RegionPtr first{};
  RegionPtr second{};
};

// The search as a method sees it.
class SearchState {
 public:
  virtual ~SearchState() = default;
  // The best value attained so far: infinity while there is none.
  virtual double upper() const = 0;
  // A region is finished once its bound reaches this level.
  virtual double threshold() const = 0;
  virtual double tolerance() const = 0;
  // True while minimisers are being enclosed. The threshold then lies just above upper(), and regions should
  // keep shrinking even when their bound cannot rise.
  virtual bool locating() const = 0;
  // Descends from a promising point, and lowers upper() if it can. Costs tens of evaluations.
  virtual void offer(const std::vector<double>& x) = 0;
  // Counts work, in about the nanoseconds that it takes. Decisions go by this count and not by the clock, so
  // that a run on one thread repeats. The search itself counts a little for each region.
  virtual void count(std::uint64_t work) = 0;
  virtual Monitor& monitor() = 0;
};

// Each thread has its own bounder; regions move between them. An exception ends the search and reaches
// its caller.
class Bounder {
 public:
  virtual ~Bounder() = default;
  virtual RegionPtr root(const Box& box, SearchState& state) = 0;
  // Raises region.lower. Called once on each new region.
  virtual void bound(Region& region, SearchState& state) = 0;
  // Called on a region whose bound is below the threshold. The region is destroyed afterwards.
  virtual Branch branch(Region& region, SearchState& state) = 0;
};

using BounderFactory = std::function<std::unique_ptr<Bounder>()>;

}  // namespace infimum
