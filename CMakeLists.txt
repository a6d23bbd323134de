cmake_minimum_required(VERSION 3.26...4.0)
project(fastpade LANGUAGES CXX)

set(FASTPADE_PATHS all CACHE STRING
    "Instruction sets to compile: all, native, or a list of baseline, avx2 and avx512")
option(FASTPADE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(FASTPADE_UNITY "Compile the files of a unit as one; OFF suits a cycle of small edits" ON)

# On Windows, GCC puts wide vectors on a stack that it has not aligned for them (its bug 54412).
if(MSVC OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang"
   OR (WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU"))
  message(FATAL_ERROR "fastpade needs the vector extensions of GCC or Clang, and Clang on Windows. "
                      "Unset CXX, or see docs/building.md.")
endif()

if(NOT CMAKE_CROSSCOMPILING)
  set(interpreter Interpreter)
endif()
find_package(Python REQUIRED COMPONENTS ${interpreter} Development.Module)
if(SKBUILD_SOABI)  # FindPython knows only the host's.
  set(Python_SOABI ${SKBUILD_SOABI})
endif()
find_package(Threads REQUIRED)
set(PYBIND11_NOPYTHON ON)  # Only its headers are used.
find_package(pybind11 CONFIG REQUIRED)
# The build requirement cmeel-eigen puts Eigen beside pybind11.
find_path(FASTPADE_EIGEN Eigen/Core HINTS "${pybind11_INCLUDE_DIR}/../../cmeel.prefix/include"
          PATH_SUFFIXES cmeel.prefix/include/eigen3 eigen3 NO_CACHE NO_CMAKE_FIND_ROOT_PATH REQUIRED)

# A second `pip install` finds the objects of the first in scikit-build-core's build-dir. But pip
# unpacks the headers in a new place each time, so the compiler reads copies that stay put. And
# scikit-build-core then clears this folder's CMakeFiles, so the targets lie in one below it.
set(headers "${PROJECT_BINARY_DIR}/include")
foreach(library "${FASTPADE_EIGEN}/Eigen" "${pybind11_INCLUDE_DIR}/pybind11")
  cmake_path(GET library FILENAME name)
  execute_process(COMMAND "${CMAKE_COMMAND}" -E copy_directory_if_different "${library}"
                          "${headers}/${name}" COMMAND_ERROR_IS_FATAL ANY)
endforeach()
include_directories(SYSTEM "${headers}")

add_subdirectory(cpp)
