#include "search/frontier.hpp"

#include <algorithm>

namespace infimum {
namespace {

bool higher(const RegionPtr& a, const RegionPtr& b) { return a->lower > b->lower; }

}  // namespace

std::size_t memory_of(const Region& region) {
  constexpr std::size_t kAllocatorOverhead = 192;
  return sizeof(Region) + kAllocatorOverhead + region.bytes() +
         sizeof(double) * (2 * region.box.lower.size() + region.hint.capacity());
}

void Frontier::put(int worker, std::vector<RegionPtr>& regions, double floor) {
  {
    const std::scoped_lock lock(mutex_);
    for (RegionPtr& region : regions) {
      bytes_ += memory_of(*region);
      heap_.push_back(std::move(region));
      std::ranges::push_heap(heap_, higher);
    }
    size_ = heap_.size();
    floors_[worker] = floor;
  }
  regions.clear();
  if (waiting_ > 0) changed_.notify_all();
}

RegionPtr Frontier::take(int worker, Monitor& monitor) {
  while (!monitor.stopped()) {
    std::unique_lock lock(mutex_);
    if (closed_) break;
    if (!heap_.empty()) {
      std::ranges::pop_heap(heap_, higher);
      RegionPtr region = std::move(heap_.back());
      heap_.pop_back();
      bytes_ -= memory_of(*region);
      size_ = heap_.size();
      floors_[worker] = std::min(region->lower, std::numeric_limits<double>::max());
      return region;
    }
    if (std::ranges::min(floors_) == kInfinity) break;
    // The wait is short because worker 0 must keep serving the monitor's callback.
    ++waiting_;
    changed_.wait_for(lock, std::chrono::milliseconds(10));
    --waiting_;
  }
  return nullptr;
}

void Frontier::close() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  changed_.notify_all();
}

double Frontier::lower_bound() const {
  const std::scoped_lock lock(mutex_);
  return std::min(std::ranges::min(floors_), heap_.empty() ? kInfinity : heap_.front()->lower);
}

}  // namespace infimum
