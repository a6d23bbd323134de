cmake_minimum_required(VERSION 3.22...4.0)
project(fastpade LANGUAGES CXX)

set(FASTPADE_PATHS "$ENV{FASTPADE_PATHS}" CACHE STRING
    "Instruction sets to compile: all, native, or a list of baseline, avx2 and avx512")
option(FASTPADE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(FASTPADE_UNITY "Compile the files of a unit as one; OFF suits a cycle of small edits" ON)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "fastpade needs GCC or Clang: its kernels use their vector extensions")
endif()

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# Eigen's headers come with the build requirement cmeel-eigen.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
  OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_path(FASTPADE_EIGEN Eigen/Core HINTS "${eigen_prefix}/include" PATH_SUFFIXES eigen3
          NO_CACHE NO_CMAKE_FIND_ROOT_PATH REQUIRED)

set(CMAKE_INSTALL_MESSAGE NEVER)
set(CMAKE_CXX_FLAGS_RELEASE "")
set(compile_flags -std=c++17 -O2 -ftree-vectorize -DNDEBUG -fno-math-errno -pthread -fPIC
    -fvisibility=hidden -fvisibility-inlines-hidden -Wall -Wextra -Wno-psabi)
set(link_flags -pthread)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Complex products inline, without the library call that turns NaN into infinity.
  list(APPEND compile_flags -fcx-fortran-rules -fvect-cost-model=dynamic -Wno-maybe-uninitialized)
  # GCC would spend 6 % of its time on collecting garbage in heaps of under 500 MB.
  list(APPEND compile_flags --param=ggc-min-heapsize=524288)
endif()
if(FASTPADE_SANITIZE)
  set(overriding_flags -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS -fsanitize=address,undefined
      -fno-sanitize-recover=all)
  list(APPEND link_flags -fsanitize=address,undefined)
endif()

include(cpp/cmake/instruction_sets.cmake)
include(cpp/cmake/reuse.cmake)
if(reused)
  return()
endif()
include(cpp/cmake/units.cmake)

# A unit is a group of files in cpp/ that are compiled as one, so that Eigen is parsed and
# instantiated once for them all; their private names must differ. It is compiled for each
# instruction set, unless it is marked ONCE, and then it must not include Eigen. The slowest come
# first, so that no core waits at the end.
set(hankel_any_precision
    hankel/estimate.cpp hankel/prediction.cpp hankel/project.cpp hankel/refine.cpp
    hankel/subspace.cpp hankel/approximant.cpp linalg/qz.cpp
    polynomial/conjugates.cpp polynomial/roots.cpp)
set(sweeps_any_precision pseudospectra/general.cpp pseudospectra/secular.cpp)

# Multiple is a scalar, so its kernels are a module of their own, compiled once.
# Only the arithmetic is hot: the rest is a series of calls to it.
unity_source(kernels multiple ${hankel_any_precision} ${sweeps_any_precision} hankel/settle.cpp
             hankel/lift.cpp hankel/recurrence.cpp hankel/values.cpp linalg/hessenberg.cpp
             pseudospectra/hessenberg.cpp)
unity_source(arithmetic multiple_arithmetic support/multiple.cpp support/multiple_complex.cpp
             support/team.cpp support/control.cpp)
add_objects(unit08_multiple "${kernels};cpp/bindings/multiple.cpp" -DFASTPADE_MULTIPLE -O1)
add_objects(unit09_arithmetic "${arithmetic}" -fno-tree-vectorize)
target_link_libraries(unit08_multiple PRIVATE pybind11::headers Python::Module)
python_add_library(_multiple MODULE WITH_SOABI $<TARGET_OBJECTS:unit08_multiple>
                   $<TARGET_OBJECTS:unit09_arithmetic>)
target_link_options(_multiple PRIVATE ${link_flags})
install(TARGETS _multiple DESTINATION fastpade/_native)

add_unit(hankel FLAGS -O3 -ffp-contract=fast
         SOURCES ${hankel_any_precision} hankel/pencil.cpp
                 noise/autoregression.cpp noise/gram.cpp noise/line_errors.cpp
                 noise/matched_filter.cpp noise/screens.cpp noise/weighted.cpp noise/whitening.cpp
                 montecarlo/density.cpp montecarlo/replicates.cpp)

# Error-free transformations need each product rounded as written.
add_unit(double_double FLAGS -DFASTPADE_DOUBLE_DOUBLE -ffp-contract=off
         SOURCES ${hankel_any_precision} ${sweeps_any_precision} hankel/settle.cpp)

# A point must give the same bits in every lane, so the compiler may not choose what to fuse.
add_unit(sweeps FLAGS -O3 -ffp-contract=off
         SOURCES linalg/eigenvectors.cpp polynomial/band_roots.cpp
                 ${sweeps_any_precision} pseudospectra/banded.cpp pseudospectra/sparse.cpp
                 pseudospectra/direct_sum.cpp pseudospectra/triangular.cpp
                 pseudospectra/transfer.cpp pseudospectra/matrix_function.cpp
                 pseudospectra/lane_lu.cpp tiles/anchors.cpp tiles/basis.cpp tiles/evaluation.cpp tiles/net.cpp tiles/probes.cpp tiles/problem.cpp
                 tiles/staircase.cpp tiles/tiles.cpp hankel/cauchy.cpp)

add_unit(select FLAGS -O3 -ffp-contract=fast
         SOURCES select/colour.cpp select/evidence.cpp select/given_order.cpp select/model.cpp
                 select/moves.cpp select/peaks.cpp select/published.cpp select/search.cpp
                 select/select.cpp select/significance.cpp select/starts.cpp select/batch.cpp
                 select/shared.cpp montecarlo/refits.cpp)

add_unit(long FLAGS -O2 -ffp-contract=off -fno-tree-loop-distribute-patterns
         SOURCES long/sum.cpp long/arrays.cpp long/shifted.cpp polynomial/secular_roots.cpp)

add_unit(bindings ONCE FLAGS -O1 LIBRARIES pybind11::headers Python::Module
         SOURCES bindings/hankel.cpp bindings/module.cpp bindings/montecarlo.cpp
                 bindings/noise.cpp bindings/pseudospectra.cpp bindings/select.cpp
                 bindings/long_numbers.cpp support/control.cpp)

add_cores()

python_add_library(_cpu MODULE WITH_SOABI cpp/bindings/cpu.cpp)
target_compile_options(_cpu PRIVATE ${compile_flags})
install(TARGETS _cpu LIBRARY DESTINATION fastpade/_native)

keep_for_reuse()
