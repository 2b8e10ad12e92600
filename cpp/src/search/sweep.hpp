// One pass of parallel branch and bound over a box.
#pragma once

#include <optional>

#include "search/bounder.hpp"
#include "search/prospector.hpp"

namespace infimum {

// Turns a sweep from closing the gap to enclosing the minimisers. Called from any thread.
class Locator {
 public:
  virtual ~Locator() = default;
  // Whether the region needs no more cutting.
  virtual bool settled(const Region& region) = 0;
  // Takes a final region that may hold a minimiser. Returning false ends the sweep.
  virtual bool keep(const Region& region) = 0;
  // Takes the boxes that were still open when the sweep ended.
  virtual void keep_open(const std::vector<const Box*>& boxes) = 0;
};

struct SweepInput {
  const Box& box;
  const Settings& settings;
  const BounderFactory& factory;
  Incumbent& incumbent;
  Monitor& monitor;
  ProofTree* proof;  // null: record nothing
  Locator* locator;  // null: close the gap
  // Scales how fast the open regions may grow in memory, before the threads go depth-first.
  double breadth = 1;
  Prospect prospect{};
};

struct SweepResult {
  double lower_bound;  // the least over all leaves, finished or open; infinity if all are empty
  std::uint64_t regions;
  bool finished;  // nothing is left open
};

inline constexpr std::uint64_t kAllWork = std::numeric_limits<std::uint64_t>::max();

// A sweep that can pause and go on. What its input refers to must outlive it, and all calls come from the
// thread that made the monitor.
class Sweep {
 public:
  // Bounds the root.
  explicit Sweep(const SweepInput& input);
  ~Sweep();

  // Works until the end, and returns true; or pauses once work() reaches `until`.
  bool run(std::uint64_t until = kAllWork);
  // What the bounders have counted so far.
  std::uint64_t work() const;
  double lower_bound() const;
  // Ends the sweep where it is: completes the proof, and hands the open boxes to the locator.
  SweepResult finish();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// Counts the work of one sweep after another, and has one pause for something else to be tried.
class Pacer {
 public:
  virtual ~Pacer() = default;
  // How much more work may be done before the next pause.
  virtual std::uint64_t allowance() const = 0;
  virtual void spend(std::uint64_t work) = 0;
  // Called while no thread works. It may offer points, move the deadline, or stop the monitor.
  virtual void pause(double lower_bound, Incumbent& incumbent, Monitor& monitor) = 0;
};

// Runs one to its end.
SweepResult sweep(const SweepInput& input, Pacer* pacer = nullptr);

}  // namespace infimum
