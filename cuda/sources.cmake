# What NVRTC compiles at run time, for the wheel: the kernels and the headers they share with the CPU code.
set(gpu_sources infimum/gpu/sources)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/cuda DESTINATION ${gpu_sources} COMPONENT python
        FILES_MATCHING PATTERN "*.cuh" PATTERN "kernels.cu")
foreach(header device/portable.hpp device/splitmix.hpp density/sliced.hpp kernel/arithmetic.hpp)
  get_filename_component(folder ${header} DIRECTORY)
  install(FILES ${PROJECT_SOURCE_DIR}/cpp/src/${header} DESTINATION ${gpu_sources}/cpp/src/${folder}
          COMPONENT python)
endforeach()
