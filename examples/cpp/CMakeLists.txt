cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

# With -DINFIMUM_SOURCE=path/to/clone the library is built along; otherwise an installed one is used.
if(INFIMUM_SOURCE)
  add_subdirectory(${INFIMUM_SOURCE} infimum)
else()
  find_package(infimum REQUIRED)
endif()

foreach(program consumer certified)
  add_executable(${program} ${program}.cpp)
  target_link_libraries(${program} PRIVATE infimum::infimum)
endforeach()
