#include "infimum/device.hpp"

#include "bindings.hpp"
#include "device/host.hpp"

namespace infimum::bindings {
namespace {

using Address = Device::Address;

// Forwards to infimum.gpu.driver.Driver, with pointers as integers.
class DrivenDevice final : public Device {
 public:
  explicit DrivenDevice(py::object driver) : driver_(driver.release()) {}
  DrivenDevice(const DrivenDevice&) = delete;
  DrivenDevice& operator=(const DrivenDevice&) = delete;
  ~DrivenDevice() override {
    const PyGILState_STATE state = PyGILState_Ensure();
    Py_DECREF(driver_.ptr());
    PyGILState_Release(state);
  }

  Address allocate(std::size_t bytes) override { return call<Address>("allocate", bytes); }
  void release(Address memory) noexcept override {
    try {
      call<void>("release", memory);
    } catch (...) {  // NOLINT(bugprone-empty-catch): only after an earlier failure, which is being reported
    }
  }
  void clear(Address memory, std::size_t bytes) override { call<void>("clear", memory, bytes); }
  void upload(Address target, const void* source, std::size_t bytes) override {
    call<void>("upload", target, reinterpret_cast<Address>(source), bytes);
  }
  void download(void* target, Address source, std::size_t bytes) override {
    call<void>("download", reinterpret_cast<Address>(target), source, bytes);
  }
  void launch(const char* kernel, unsigned blocks, unsigned threads_per_block,
              const void* argument) override {
    call<void>("launch", kernel, blocks, threads_per_block, reinterpret_cast<Address>(argument));
  }

 private:
  template <class Result, class... Arguments>
  Result call(const char* method, Arguments... arguments) {
    const py::gil_scoped_acquire acquire;
    return driver_.attr(method)(arguments...).template cast<Result>();
  }

  py::handle driver_;
};

void* pointer(Address address) {
  return reinterpret_cast<void*>(address);  // NOLINT(performance-no-int-to-ptr)
}

INFIMUM_BINDING(device, module) {
  // The methods let the tests put the host behind a stand-in for the CUDA driver.
  py::class_<Device, std::shared_ptr<Device>>(module, "Device")
      .def("allocate", &Device::allocate)
      .def("release", &Device::release)
      .def("clear", &Device::clear)
      .def("upload", [](Device& self, Address target, Address source,
                        std::size_t bytes) { self.upload(target, pointer(source), bytes); })
      .def("download", [](Device& self, Address target, Address source,
                          std::size_t bytes) { self.download(pointer(target), source, bytes); })
      .def("launch", [](Device& self, const char* kernel, unsigned blocks, unsigned threads,
                        Address argument) { self.launch(kernel, blocks, threads, pointer(argument)); });
  module.def("driven_by", [](py::object driver) -> std::shared_ptr<Device> {
    return std::make_shared<DrivenDevice>(std::move(driver));
  });
  module.def("host_device", &device::host_device);
}

}  // namespace
}  // namespace infimum::bindings
