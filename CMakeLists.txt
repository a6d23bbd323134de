cmake_minimum_required(VERSION 3.21...4.0)
project(fastpade LANGUAGES CXX)

set(FASTPADE_PATHS "" CACHE STRING "Instruction sets to build (default: all for the target)")
option(FASTPADE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "fastpade needs GCC or Clang: its kernels use their vector extensions")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -ftree-vectorize -DNDEBUG")

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Eigen's headers come with the build requirement cmeel-eigen.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
  OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_path(FASTPADE_EIGEN Eigen/Core HINTS "${eigen_prefix}/include" PATH_SUFFIXES eigen3
          NO_CACHE NO_CMAKE_FIND_ROOT_PATH REQUIRED)

include_directories(cpp)
include_directories(SYSTEM "${FASTPADE_EIGEN}")
add_compile_options(-Wall -Wextra -Wno-psabi -fno-math-errno)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Complex products inline, without the library call that turns NaN into infinity.
  add_compile_options(-fcx-fortran-rules -fvect-cost-model=dynamic -Wno-maybe-uninitialized)
endif()
if(FASTPADE_SANITIZE)
  add_compile_options(-O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS -fsanitize=address,undefined
                      -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

if(NOT FASTPADE_PATHS)
  set(FASTPADE_PATHS baseline)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND FASTPADE_PATHS avx2 avx512)
  endif()
endif()
set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)

# These are compiled for double and again for double-double.
set(any_precision
    cpp/hankel/estimate.cpp cpp/hankel/prediction.cpp cpp/hankel/project.cpp
    cpp/hankel/refine.cpp cpp/hankel/subspace.cpp cpp/hankel/approximant.cpp
    cpp/polynomial/roots.cpp
    cpp/pseudospectra/general.cpp cpp/pseudospectra/secular.cpp)
set(double_only
    cpp/hankel/pencil.cpp cpp/linalg/qz.cpp cpp/montecarlo/density.cpp
    cpp/montecarlo/replicates.cpp cpp/pseudospectra/banded.cpp cpp/pseudospectra/triangular.cpp)

# A point must give the same bits in every lane, so the compiler may not choose what to fuse.
set_source_files_properties(
    cpp/pseudospectra/banded.cpp cpp/pseudospectra/general.cpp cpp/pseudospectra/secular.cpp
    cpp/pseudospectra/triangular.cpp
    PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

add_library(bindings OBJECT
    cpp/bindings/hankel.cpp cpp/bindings/module.cpp cpp/bindings/montecarlo.cpp
    cpp/bindings/pseudospectra.cpp cpp/support/control.cpp)
target_link_libraries(bindings PRIVATE pybind11::headers Python::Module)
set_target_properties(bindings PROPERTIES UNITY_BUILD ON)

# One extension module for each instruction set: Eigen code built with different flags must
# never meet in one binary.
foreach(path IN LISTS FASTPADE_PATHS)
  add_library(long_${path} OBJECT ${any_precision})
  target_compile_definitions(long_${path} PRIVATE FASTPADE_DOUBLE_DOUBLE)
  # Error-free transformations need each product rounded as written.
  target_compile_options(long_${path} PRIVATE ${flags_${path}} -ffp-contract=off)

  python_add_library(core_${path} MODULE WITH_SOABI ${any_precision} ${double_only})
  target_compile_options(core_${path} PRIVATE ${flags_${path}} -ffp-contract=fast
                         $<$<NOT:$<BOOL:${FASTPADE_SANITIZE}>>:-O3>)
  target_link_libraries(core_${path} PRIVATE long_${path} bindings Threads::Threads)
  set_target_properties(core_${path} PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${path})
  set_target_properties(core_${path} long_${path} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 7)
  install(TARGETS core_${path} LIBRARY DESTINATION fastpade/_native/${path})
endforeach()

python_add_library(_cpu MODULE WITH_SOABI cpp/bindings/cpu.cpp)
install(TARGETS _cpu LIBRARY DESTINATION fastpade/_native)
