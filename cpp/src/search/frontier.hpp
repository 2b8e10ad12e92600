// The open regions that the threads share, lowest bound first.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>

#include "search/bounder.hpp"

namespace infimum {

std::size_t memory_of(const Region& region);

class Frontier {
 public:
  explicit Frontier(int workers) : floors_(workers, kInfinity) {}

  // Moves the regions in. `floor` is a lower bound on all that the worker still holds: infinity if nothing.
  void put(int worker, std::vector<RegionPtr>& regions, double floor);
  // Waits for a region. Gives null once all work is done, or after close() or a stop of the monitor.
  RegionPtr take(int worker, Monitor& monitor);
  void close();

  // The least bound of the regions here and in the workers' hands.
  double lower_bound() const;
  // Whether a worker is waiting.
  bool hungry() const { return waiting_ > 0 && size_ == 0; }
  std::size_t bytes() const { return bytes_; }
  std::size_t size() const { return size_; }
  // What is left, once the workers are gone.
  const std::vector<RegionPtr>& regions() const { return heap_; }

 private:
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<RegionPtr> heap_;
  std::vector<double> floors_;
  bool closed_ = false;
  std::atomic<int> waiting_{0};
  std::atomic<std::size_t> bytes_{0};
  std::atomic<std::size_t> size_{0};
};

}  // namespace infimum
