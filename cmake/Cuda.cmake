# Enables CUDA where it can be used, and sets POREWEAVE_HAS_CUDA.
set(POREWEAVE_HAS_CUDA OFF)
if(POREWEAVE_CUDA STREQUAL AUTO AND NOT EXISTS /dev/nvidiactl AND NOT EXISTS /dev/dxg) # the second is WSL's
  message(STATUS "poreweave: building for the CPU only (no GPU here; -DPOREWEAVE_CUDA=ON builds for one all the same)")
  return()
endif()
if(POREWEAVE_CUDA)
  include(CheckLanguage)
  check_language(CUDA)
endif()
if(NOT POREWEAVE_CUDA OR NOT CMAKE_CUDA_COMPILER)
  message(STATUS "poreweave: building for the CPU only (no nvcc, or POREWEAVE_CUDA is off)")
  return()
endif()

execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --version OUTPUT_VARIABLE nvcc_banner)
string(REGEX MATCH "release ([0-9]+)" nvcc_release "${nvcc_banner}")
if(CMAKE_MATCH_1 LESS 12)
  message(WARNING "poreweave: building for the CPU only; C++20 needs nvcc 12, this is ${nvcc_release}")
  return()
endif()

# A binary runs on later minor versions, so the first of each generation serves all of it.
execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE gpu_codes)
string(REGEX MATCHALL "[0-9]+" known "${gpu_codes}")
list(FILTER known INCLUDE REGEX "^(75|[89]0|1[0-9]0)$")
list(SORT known COMPARE NATURAL)

# That of this machine's first GPU, or else the oldest.
function(find_own_generation result)
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                  OUTPUT_VARIABLE capabilities ERROR_QUIET)
  list(GET known 0 generation)
  if(capabilities MATCHES "^([0-9]+)[.]([0-9])")
    foreach(candidate IN LISTS known)
      if(candidate LESS_EQUAL "${CMAKE_MATCH_1}${CMAKE_MATCH_2}")
        set(generation ${candidate})
      endif()
    endforeach()
  endif()
  set(${result} ${generation} PARENT_SCOPE)
endfunction()

# Our own choice is not cached, so that it follows the options. A number without -real also gets PTX,
# from which a driver makes code for any later GPU.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES)
  if(NOT "$ENV{CUDAARCHS}" STREQUAL "") # CMake itself reads it only in a new folder
    set(CMAKE_CUDA_ARCHITECTURES $ENV{CUDAARCHS} CACHE STRING "GPU code to build")
  elseif(POREWEAVE_NATIVE)
    find_own_generation(CMAKE_CUDA_ARCHITECTURES)
  elseif(POREWEAVE_LONG_TESTS) # they read each generation's PTX
    set(CMAKE_CUDA_ARCHITECTURES ${known})
  else()
    list(POP_BACK known newest)
    list(TRANSFORM known APPEND -real)
    set(CMAKE_CUDA_ARCHITECTURES ${known} ${newest})
  endif()
endif()

enable_language(CUDA)
find_package(CUDAToolkit REQUIRED)
if(NOT CMAKE_CUDA20_STANDARD_COMPILE_OPTION) # unknown to CMake before 3.25.2
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
endif()
set(CMAKE_CUDA_STANDARD 20)
set(POREWEAVE_NVCC_FLAGS --expt-relaxed-constexpr -lineinfo --threads=0) # generations side by side
set(POREWEAVE_HAS_CUDA ON)
message(STATUS "poreweave: building CUDA code for ${CMAKE_CUDA_ARCHITECTURES}")
