// The search for good points, which gets a share of a thread's work for as long as bounding goes on.
#pragma once

#include "local/points/runs.hpp"
#include "search/incumbent.hpp"

namespace infimum {

// What is searched, and how eagerly. Without `landscape`, nothing is.
struct Prospect {
  std::function<std::unique_ptr<points::Landscape>()> landscape{};
  // The share of the work that never goes below this.
  double least_share = 0.05;
};

// How much bounding is worth a call of Prospector::accompany.
inline constexpr std::uint64_t kWorkPerProspect = 1'000'000;

// For a formula or a series, whose points go straight to the incumbent.
Prospect prospect_of(const Function& function, const Box& box, Incumbent& incumbent, Monitor& monitor);

// Gives turns to several heuristics, by counts of work alone. Each thread has its own.
class Prospector {
 public:
  Prospector(const Prospect& prospect, const Settings& settings, int stream, Incumbent& incumbent,
             Monitor& monitor)
      : prospect_(prospect),
        settings_(settings),
        incumbent_(incumbent),
        monitor_(monitor),
        random_(settings.seed, 1000 + stream) {}

  // Earns its share of so much bounding, and spends it once enough has come together. Returns what it spent.
  std::uint64_t accompany(std::uint64_t bounding);

 private:
  struct Heuristic {
    points::MakeRun* make;
    std::unique_ptr<points::Run> run{};
    int runs = 0;
    bool is_fresh = false;  // whether the run owes nothing to earlier ones
    double turn = 0;        // its work so far, with that of a leader discounted
    // The run's work; its work at the last descent; its best value then; and the best end of its descents.
    std::uint64_t work = 0;
    std::uint64_t polished_at = 0;
    double polished = kInfinity;
    double reached = kInfinity;
  };

  double share() const;
  void advance(Heuristic& heuristic);
  void begin(Heuristic& heuristic);
  void polish(Heuristic& heuristic, double upper);
  double margin(double value) const;

  const Prospect& prospect_;
  const Settings& settings_;
  Incumbent& incumbent_;
  Monitor& monitor_;
  Random random_;
  std::unique_ptr<points::Landscape> landscape_;
  std::vector<Heuristic> heuristics_;
  const Heuristic* leader_ = nullptr;  // the last to lower the incumbent
  double bounding_ = 0;
  double credit_ = 0;
  double best_ = kInfinity;  // of the runs that have ended
  int agreeing_ = 0;         // later fresh runs that ended there too
};

}  // namespace infimum
