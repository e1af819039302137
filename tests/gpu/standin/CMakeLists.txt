# The product's own CUDA sources, built by the host compiler against a stand-in for the runtime.
set_source_files_properties(${POREWEAVE_GPU_SOURCES} PROPERTIES LANGUAGE CXX UNITY_GROUP product)
set(runtime devices.cpp memory.cpp streams.cpp)
set_source_files_properties(${runtime} environment.cpp mpi.cpp PROPERTIES UNITY_GROUP runtime)

# add_standin(NAME KIND OPTION...)
function(add_standin name kind)
  add_library(${name} ${kind} ${runtime} ${POREWEAVE_GPU_SOURCES})
  target_include_directories(${name} BEFORE PUBLIC include)
  target_link_libraries(${name} PUBLIC poreweave_headers ${CMAKE_DL_LIBS})
  target_compile_options(${name} PRIVATE -O1 ${ARGN} $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  compile_by_groups(${name})
endfunction()

# A program gets it by linking it before the solver's library, or by preloading it.
add_standin(poreweave_standin SHARED)
target_sources(poreweave_standin PRIVATE environment.cpp)
target_link_libraries(poreweave_standin PUBLIC poreweave_internals)
bind_functions_locally(poreweave_standin)
if(POREWEAVE_HAS_MPI)
  target_sources(poreweave_standin PRIVATE mpi.cpp)
  target_link_libraries(poreweave_standin PRIVATE MPI::MPI_CXX)
endif()

if(POREWEAVE_LONG_TESTS)
  # Guarding the kernels' own variables too would treble the time to build.
  add_standin(guarded_standin OBJECT -g1 -fsanitize=address -fno-sanitize-address-use-after-scope
              $<$<CXX_COMPILER_ID:GNU>:--param=asan-stack=0>)
  target_sources(guarded_standin PRIVATE ${PROJECT_SOURCE_DIR}/numerics/pore_transport/subdomain.cpp)
  # It finds the kernels' names among the exported symbols.
  target_link_options(guarded_standin PUBLIC -fsanitize=address -rdynamic)
endif()
