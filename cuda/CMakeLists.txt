# Compiles the kernels into the library, and defines infimum::cuda_device. Python needs none of this: it
# compiles the same sources at run time.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES 75-real 80-real 90)
endif()
enable_language(CUDA)
find_package(CUDAToolkit REQUIRED)

add_library(infimum_cuda OBJECT runtime.cu)
set_target_properties(infimum_cuda PROPERTIES POSITION_INDEPENDENT_CODE ON CUDA_STANDARD 17
                      CUDA_VISIBILITY_PRESET hidden)
target_include_directories(infimum_cuda PRIVATE ${PROJECT_SOURCE_DIR}/cpp/include ${PROJECT_SOURCE_DIR}/cpp/src)
target_compile_options(infimum_cuda PRIVATE $<$<BOOL:${INFIMUM_WERROR}>:--Werror=all-warnings>)

target_sources(infimum PRIVATE $<TARGET_OBJECTS:infimum_cuda>)
set_source_files_properties(${PROJECT_SOURCE_DIR}/cpp/src/device/without_cuda.cpp TARGET_DIRECTORY infimum
                            PROPERTIES COMPILE_DEFINITIONS INFIMUM_CUDA)
# By its path, so that a consumer needs neither the CUDA language nor a find_package of its own.
get_target_property(runtime CUDA::cudart_static IMPORTED_LOCATION)
target_link_libraries(infimum PUBLIC ${runtime} ${CMAKE_DL_LIBS} $<$<PLATFORM_ID:Linux>:rt>)
