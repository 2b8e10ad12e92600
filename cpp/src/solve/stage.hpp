// What the many searches of one problem share: a deadline, a callback, a count of work, and the advisor.
#pragma once

#include "search/search.hpp"
#include "solve/advisor.hpp"

namespace infimum {

// The whole work, or some of it that has its own time and variables. The callback sees one bracket that only
// narrows, whichever search is running.
class Stage final : public Pacer {
 public:
  // How the function of an inner stage relates to that of the outer. An empty one changes nothing.
  struct View {
    std::function<Progress(const Progress&)> outward{};
    std::function<std::vector<double>(const std::vector<double>&)> inward{};
  };

  Stage(const Settings& settings, const Advisor& advisor);
  Stage(Stage& outer, View view, double seconds = kInfinity);

  double seconds() const { return shared_->clock.seconds(); }
  double remaining() const;
  // The status with which this stage must end, if it must.
  std::optional<Status> stop() const;
  // Takes notice of how some work ended.
  void note(std::optional<Status> status);

  // For work that starts now.
  Callback callback();
  Result search(const Function& function, const Box& box, Settings settings, const BounderFactory& factory,
                const char* bounder);

  // What `question` gets from the advisor. Nothing if the advisor is interrupted.
  template <class Question>
  auto ask(const Question& question) -> decltype(question(Advisor())) {
    try {
      return question(shared_->advisor);
    } catch (const Interruption&) {
      note(Status::interrupted);
      return {};
    }
  }

  std::uint64_t allowance() const override { return shared_->allowance; }
  void spend(std::uint64_t work) override;
  void pause(double lower_bound, Incumbent& incumbent, Monitor& monitor) override;
  // Gives the advisor its turn, once the allowance is spent. Returns the advisor's point, which may be empty.
  std::vector<double> interlude(const Progress& progress);

 private:
  struct Shared {
    Shared(const Settings& settings, const Advisor& caller);

    const Advisor& advisor;
    Callback callback;
    std::uint64_t allowance = kAllWork;
    Monitor clock;
    Progress best{-kInfinity, kInfinity, 0, {}};
    double next_call = 0;
    double paused = 0;  // seconds, which count against the whole work alone
    bool interrupted = false;
  };

  Progress outward(const Progress& progress) const;
  std::vector<double> inward(const std::vector<double>& x) const;

  std::shared_ptr<Shared> shared_;
  Stage* outer_ = nullptr;
  View view_;
  double end_ = kInfinity;  // on the clock less the pauses
};

}  // namespace infimum
