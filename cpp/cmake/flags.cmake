# What every unit is compiled with. A unit's own flags come later, and so override these.

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_CXX_FLAGS_RELEASE "")

# Error-free transformations need each product rounded as written, so fusing is a unit's choice.
set(common_flags -O2 -DNDEBUG -ffp-contract=off -ftree-vectorize -fno-math-errno
    -Wall -Wextra -Wno-psabi)

# Complex products inline, without the library call that turns NaN into infinity. Clang can from 18.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-fortran-rules has_fortran_rules)
if(has_fortran_rules)
  list(APPEND common_flags -fcx-fortran-rules)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC would spend 6 % of its time on collecting garbage in heaps of under 500 MB.
  list(APPEND common_flags -fvect-cost-model=dynamic -Wno-maybe-uninitialized
       --param=ggc-min-heapsize=524288)
endif()

# Eigen 3.4 takes Clang for Windows to be GCC 4, and its workaround for that breaks AVX-512.
# Zig's Clang would write debugging information unasked.
if(MINGW)
  list(APPEND common_flags -U__GXX_ABI_VERSION -D__GXX_ABI_VERSION=1004 -g0)
endif()

if(FASTPADE_SANITIZE)
  set(overriding_flags -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS -fsanitize=address,undefined
      -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()
