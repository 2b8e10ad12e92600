#pragma once

#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace infimum {

// `requested`, or the number of processors that this process may use when that is 0.
int thread_count(int requested);

// Threads that live for one call of the library, so that there is no global state to guard or to fork.
// They start at the first run() that needs them.
class ThreadPool {
 public:
  using Task = std::function<void(std::size_t index, int worker)>;

  explicit ThreadPool(int threads) : size_(thread_count(threads)) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  int size() const { return size_; }
  // Calls task(index, worker) for every index < count and waits. The caller is worker 0, and indices go to
  // whichever worker is free. The first exception is thrown again here. Calls must not nest.
  void run(std::size_t count, const Task& task);

 private:
  void serve(int worker);
  void drain(int worker);

  int size_;
  std::vector<std::thread> threads_;
  const Task* task_ = nullptr;
  std::size_t count_ = 0;
  std::atomic<std::size_t> next_{0};
  std::atomic<int> round_{0};
  std::atomic<int> busy_{0};
  std::mutex error_mutex_;
  std::exception_ptr error_;
};

}  // namespace infimum
