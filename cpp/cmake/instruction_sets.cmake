# Turns FASTPADE_PATHS into the list `instruction_sets`, and gives each its `flags_<set>`.
# python/fastpade/_native/__init__.py asks the processor for the same features.

set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)

# The compiler knows its target; on a Mac, CMAKE_SYSTEM_PROCESSOR may be the host's.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" is_x86_64)
set(known_sets baseline)
if(is_x86_64)
  list(APPEND known_sets avx2 avx512)
endif()

set(instruction_sets ${FASTPADE_PATHS})
if(NOT FASTPADE_PATHS OR FASTPADE_PATHS STREQUAL "all")
  set(instruction_sets ${known_sets})
elseif(FASTPADE_PATHS STREQUAL "native")
  set(CMAKE_REQUIRED_FLAGS -march=native)
  check_cxx_symbol_exists(__AVX2__ "" has_avx2)
  check_cxx_symbol_exists(__AVX512VL__ "" has_avx512)
  set(instruction_sets baseline)
  foreach(set IN LISTS known_sets)
    if(has_${set})
      set(instruction_sets ${set})
    endif()
  endforeach()
endif()

list(REMOVE_DUPLICATES instruction_sets)
foreach(set IN LISTS instruction_sets)
  if(NOT set IN_LIST known_sets)
    message(FATAL_ERROR "FASTPADE_PATHS must be all, native or some of ${known_sets}, not ${set}")
  endif()
endforeach()
message(STATUS "fastpade: instruction sets to compile: ${instruction_sets}")
