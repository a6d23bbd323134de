# Units of C++ files, and the extension modules that are linked from them.

# A unit takes about a gigabyte to compile, and Ninja would start more compilers than there are cores.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
set_property(GLOBAL PROPERTY JOB_POOLS compilers=${cores})
set(CMAKE_JOB_POOL_COMPILE compilers)

# add_unit(<name> SOURCES <file>... [FLAGS <flag>...])
function(add_unit name)
  cmake_parse_arguments(PARSE_ARGV 1 unit "" "" "SOURCES;FLAGS")
  add_library(${name} OBJECT ${unit_SOURCES})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${FASTPADE_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(${name} PRIVATE ${common_flags} ${unit_FLAGS} ${overriding_flags})
  target_include_directories(${name} PRIVATE .)
  target_link_libraries(${name} PRIVATE Python::Module Threads::Threads)
endfunction()

# The same once for each instruction set. It adds the unit to the list `units_<set>`.
function(add_core_unit name)
  foreach(set IN LISTS instruction_sets)
    add_unit(${name}_${set} ${ARGN} FLAGS ${flags_${set}})
    set(units_${set} ${units_${set}} ${name}_${set} PARENT_SCOPE)
  endforeach()
endfunction()

# add_module(<name> <folder of the package> <unit>...)
function(add_module name folder)
  string(MAKE_C_IDENTIFIER ${folder}/${name} target)
  python_add_library(${target} MODULE WITH_SOABI)
  target_link_libraries(${target} PRIVATE ${ARGN})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY ${folder})
  install(TARGETS ${target} LIBRARY DESTINATION ${folder})
endfunction()
