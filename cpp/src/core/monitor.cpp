#include "core/monitor.hpp"

#include <algorithm>
#include <utility>

namespace infimum {
namespace {

constexpr double kCallbackPeriod = 0.05;

}  // namespace

Monitor::Monitor(double time_limit, Callback callback)
    : time_limit_(time_limit), callback_(std::move(callback)) {}

double Monitor::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

bool Monitor::stopped() {
  if (stopped_) return true;
  const double now = seconds();
  if (now >= time_limit_) {
    stop(Status::time_limit);
  } else if (callback_ && std::this_thread::get_id() == owner_ && now >= next_call_) {
    std::unique_lock lock(mutex_);
    // The first call comes as soon as there is a point to show.
    if (progress_.upper_bound == kInfinity && now < kCallbackPeriod) return false;
    progress_.seconds = now;
    const Progress progress = progress_;
    lock.unlock();
    if (callback_(progress)) stop(Status::interrupted);
    next_call_ = seconds() + kCallbackPeriod;
  }
  return stopped_;
}

void Monitor::stop(Status reason) {
  const std::scoped_lock lock(mutex_);
  if (stopped_) return;
  reason_ = reason;
  stopped_ = true;
}

void Monitor::report(double lower, double upper, const std::vector<double>& x) {
  if (!callback_) return;
  const std::scoped_lock lock(mutex_);
  if (upper <= progress_.upper_bound) {
    progress_.upper_bound = upper;
    if (!x.empty()) progress_.x = x;
  }
  progress_.lower_bound = std::min(std::max(progress_.lower_bound, lower), progress_.upper_bound);
}

}  // namespace infimum
