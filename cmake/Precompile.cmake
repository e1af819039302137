# Most of a file's time in the compiler goes to these headers. Further arguments are more of them.
function(precompile target)
  target_precompile_headers(${target} PRIVATE
    <algorithm> <array> <cmath> <filesystem> <functional> <map> <memory> <numeric> <optional> <span>
    <string> <variant> <vector> <fmt/format.h> ${ARGN})
endfunction()

# A program takes the precompiled headers of a target with the same options.
function(share_precompiled program owner)
  target_precompile_headers(${program} REUSE_FROM ${owner})
  set_target_properties(${program} PROPERTIES POSITION_INDEPENDENT_CODE OFF)
  target_compile_options(${program} PRIVATE -fPIC) # as a library has it, in place of -fPIE
endfunction()

# A library's files are compiled as one, so that each template is instantiated once. Names in their
# unnamed namespaces must therefore differ. Further arguments are as above, for a build without that.
function(compile_together target)
  if(NOT POREWEAVE_UNITY)
    precompile(${target} ${ARGN})
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  # GCC takes an included source for a header.
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>)
endfunction()

# The same, for the files of each UNITY_GROUP. Any others are compiled alone.
function(compile_by_groups target)
  if(POREWEAVE_UNITY)
    compile_together(${target})
    set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  endif()
endfunction()

# For code in which no time is spent, and which builds much faster so.
function(optimise_little target)
  target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
endfunction()

# For code that gains nothing from -O3 but its vectors.
function(optimise_loops target)
  target_compile_options(${target} PRIVATE
    "$<$<AND:$<CONFIG:Release>,$<COMPILE_LANG_AND_ID:CXX,GNU>>:-O2;-fvect-cost-model=dynamic>")
endfunction()

# For the vector kernels, whose loops a check would break up, and for code that is not ours.
function(without_assertions target)
  set_target_properties(${target} PROPERTIES PW_UNCHECKED ON)
endfunction()
