#include "device/host.hpp"

#include <cstring>
#include <iterator>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "kernels.cuh"

namespace infimum::device {
namespace {

template <class Kernel>
void run_grid(unsigned blocks, unsigned threads_per_block, const void* argument) {
  Kernel kernel{};
  std::memcpy(&kernel, argument, sizeof kernel);
  for (unsigned block = blocks; block-- > 0;) {
    for (unsigned thread = threads_per_block; thread-- > 0;) {
      kernels::run_thread(kernel, blocks, threads_per_block, block, thread);
    }
  }
}

class HostDevice final : public Device {
 public:
  Address allocate(std::size_t bytes) override {
    if (bytes == 0) throw std::logic_error("an empty device allocation");
    std::vector<unsigned char> memory(bytes, 0xff);
    const auto address = reinterpret_cast<Address>(memory.data());
    const std::scoped_lock lock(mutex_);
    allocations_.emplace(address, std::move(memory));
    return address;
  }

  void release(Address memory) noexcept override {
    const std::scoped_lock lock(mutex_);
    allocations_.erase(memory);
  }

  void clear(Address memory, std::size_t bytes) override { std::memset(locate(memory, bytes), 0, bytes); }

  void upload(Address target, const void* source, std::size_t bytes) override {
    std::memcpy(locate(target, bytes), source, bytes);
  }

  void download(void* target, Address source, std::size_t bytes) override {
    std::memcpy(target, locate(source, bytes), bytes);
  }

  void launch(const char* kernel, unsigned blocks, unsigned threads_per_block,
              const void* argument) override {
    if (blocks == 0 || threads_per_block == 0 || threads_per_block > 1024) {
      throw std::logic_error(std::string(kernel) + ": invalid grid");
    }
#define INFIMUM_RUN(name, Kernel)                                          \
  static_assert(std::string_view(kernels::Kernel::kName) == #name);        \
  if (std::string_view(kernel) == #name) {                                 \
    return run_grid<kernels::Kernel>(blocks, threads_per_block, argument); \
  }
    INFIMUM_DEVICE_KERNELS(INFIMUM_RUN)
    throw std::logic_error(std::string("there is no kernel called ") + kernel);
  }

 private:
  unsigned char* locate(Address address, std::size_t bytes) {
    const std::scoped_lock lock(mutex_);
    const auto after = allocations_.upper_bound(address);
    if (after != allocations_.begin()) {
      auto& [start, memory] = *std::prev(after);
      if (address - start + bytes <= memory.size()) return memory.data() + (address - start);
    }
    throw std::logic_error("an access outside device memory");
  }

  std::mutex mutex_;
  std::map<Address, std::vector<unsigned char>> allocations_;
};

}  // namespace

std::shared_ptr<Device> host_device() { return std::make_shared<HostDevice>(); }

}  // namespace infimum::device
