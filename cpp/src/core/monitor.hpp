#pragma once

#include <atomic>
#include <chrono>
#include <mutex>
#include <optional>
#include <thread>

#include "core/rounding.hpp"
#include "infimum/types.hpp"

namespace infimum {

// The deadline and the callback of one call. Every method may be used from any thread.
class Monitor {
 public:
  explicit Monitor(double time_limit = kInfinity, Callback callback = {});

  double seconds() const;
  double remaining() const { return time_limit_ - seconds(); }
  // Whether to stop now. On the thread that made the monitor it also calls the callback when that is due,
  // so that thread should ask at least every few hundredths of a second, holding no lock.
  bool stopped();
  // Why stopped() is true: the first of time_limit, interrupted and what was passed to stop().
  // Nothing while the work may go on.
  std::optional<Status> reason() const { return stopped_ ? std::optional(reason_) : std::nullopt; }
  void stop(Status reason);
  // Moves the deadline. No other thread may be using the monitor.
  void set_remaining(double remaining) { time_limit_ = seconds() + remaining; }
  // Narrows the bracket that the callback sees. `x` attains `upper`, or is empty.
  void report(double lower, double upper, const std::vector<double>& x = {});

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::thread::id owner_ = std::this_thread::get_id();
  double time_limit_;
  Callback callback_;
  double next_call_ = 0;
  std::atomic<bool> stopped_{false};
  Status reason_{};  // written once, before stopped_
  std::mutex mutex_;
  Progress progress_{-kInfinity, kInfinity, 0, {}};
};

}  // namespace infimum
