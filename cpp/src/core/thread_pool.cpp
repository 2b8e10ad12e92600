#include "core/thread_pool.hpp"

#include <algorithm>
#include <utility>

#ifdef __linux__
#include <sched.h>
#endif

namespace infimum {
namespace {

// Rounds follow one another within microseconds, so spin briefly before going to sleep.
void await_change(const std::atomic<int>& counter, int old) {
  constexpr int kSpins = 40000;
  for (int spin = 0; spin < kSpins; ++spin) {
    if (counter.load() != old) return;
  }
  counter.wait(old);
}

}  // namespace

int thread_count(int requested) {
  if (requested > 0) return requested;
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

ThreadPool::~ThreadPool() {
  task_ = nullptr;
  ++round_;
  round_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::run(std::size_t count, const Task& task) {
  if (size_ == 1 || count <= 1) {
    for (std::size_t index = 0; index < count; ++index) task(index, 0);
    return;
  }
  for (int worker = static_cast<int>(threads_.size()) + 1; worker < size_; ++worker) {
    threads_.emplace_back([this, worker] { serve(worker); });
  }
  task_ = &task;
  count_ = count;
  next_ = 0;
  busy_ = size_ - 1;
  ++round_;
  round_.notify_all();
  drain(0);
  for (int busy = busy_; busy > 0; busy = busy_) await_change(busy_, busy);
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

void ThreadPool::serve(int worker) {
  for (int round = 0;; ++round) {
    await_change(round_, round);
    if (task_ == nullptr) return;
    drain(worker);
    --busy_;
    busy_.notify_all();
  }
}

void ThreadPool::drain(int worker) {
  try {
    for (std::size_t index = next_++; index < count_; index = next_++) (*task_)(index, worker);
  } catch (...) {
    next_ = count_;
    const std::scoped_lock lock(error_mutex_);
    if (!error_) error_ = std::current_exception();
  }
}

}  // namespace infimum
