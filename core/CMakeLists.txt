# What any code needs to include the project's headers.
add_library(poreweave_headers INTERFACE)
target_include_directories(poreweave_headers INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(poreweave_headers INTERFACE fmt::fmt OpenMP::OpenMP_CXX)

add_part(poreweave_core
  assert.cpp
  expression/expression.cpp
  expression/interval.cpp
  expression/measured.cpp
  expression/parser.cpp
  expression/program.cpp
  expression/sampled_field.cpp
  expression/subcell.cpp
  expression/time_quadrature.cpp
  geometry/active_cells.cpp
  geometry/box_mesh.cpp
  geometry/box_tree.cpp
  geometry/holes.cpp
  geometry/mesh.cpp
  geometry/point.cpp
  geometry/pyramid_modes.cpp
  geometry/quadrature.cpp
  geometry/reference_cell.cpp
  geometry/region.cpp
  geometry/simplex.cpp
  grid/connectivity.cpp
  grid/footprint.cpp
  grid/slabs.cpp
  grid/topology.cpp
  machine/host_array.cpp
  machine/memory.cpp
  machine/threads.cpp
  matrix_entries.cpp
  parallel/parallel.cpp
  parallel/status.cpp
  parallel/time_split.cpp
  problem/flow_problem.cpp
  problem/lattice_memory.cpp
  problem/timeline.cpp
  problem/transport_problem.cpp
  problem/well.cpp
  ranks/ranks.cpp
  reactions/activities.cpp
  reactions/invariant_region.cpp
  reactions/invariants.cpp
  reactions/mechanism.cpp
  run/subdomain_state.cpp
  trace.cpp
  warning.cpp)
target_link_libraries(poreweave_core
  PUBLIC poreweave_headers
  PRIVATE Eigen3::Eigen muparser::muparser TBB::tbb ${CMAKE_DL_LIBS})
compile_together(poreweave_core)
optimise_loops(poreweave_core)
if(POREWEAVE_HAS_CUDA) # NVTX is all headers
  list(TRANSFORM CUDAToolkit_INCLUDE_DIRS PREPEND -isystem OUTPUT_VARIABLE nvtx_flags)
  set_source_files_properties(trace.cpp PROPERTIES
    COMPILE_DEFINITIONS POREWEAVE_NVTX COMPILE_OPTIONS "${nvtx_flags}" SKIP_PRECOMPILE_HEADERS ON)
endif()
if(POREWEAVE_HAS_MPI)
  target_sources(poreweave_core PRIVATE ranks/mpi.cpp)
  target_link_libraries(poreweave_core PRIVATE MPI::MPI_CXX)
else()
  target_sources(poreweave_core PRIVATE ranks/alone.cpp)
endif()
