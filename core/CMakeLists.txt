add_library(poreweave_core STATIC
  chemistry/mechanism.cpp
  expression/expression.cpp
  expression/parser.cpp
  expression/program.cpp
  expression/sampled_field.cpp
  flow/drives.cpp
  flow/flow_problem.cpp
  flow/pore_flow.cpp
  flow/projection.cpp
  flow/stokes_subdomain.cpp
  geometry/box_mesh.cpp
  geometry/box_tree.cpp
  geometry/holes.cpp
  geometry/mesh.cpp
  geometry/point.cpp
  geometry/quadrature.cpp
  geometry/reference_cell.cpp
  geometry/region.cpp
  geometry/simplex.cpp
  lattice/coefficients.cpp
  lattice/initial_state.cpp
  lattice/interpolation.cpp
  lattice/lattice_subdomain.cpp
  lattice/link_table.cpp
  lattice/moving_walls.cpp
  lattice/outline.cpp
  lattice/remodelling.cpp
  lattice/slabs.cpp
  lattice/topology.cpp
  lattice/walls.cpp
  memory.cpp
  potential/clusters.cpp
  potential/coarsening.cpp
  potential/formation_factor.cpp
  potential/multigrid.cpp
  potential/pore_network.cpp
  problem.cpp
  ranks/ranks.cpp
  trace.cpp)
target_include_directories(poreweave_core PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(poreweave_core
  PUBLIC fmt::fmt OpenMP::OpenMP_CXX
  PRIVATE Eigen3::Eigen muparser::muparser)
precompile(poreweave_core)
if(POREWEAVE_HAS_CUDA) # NVTX is all headers
  target_compile_definitions(poreweave_core PRIVATE POREWEAVE_NVTX)
  target_include_directories(poreweave_core SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_link_libraries(poreweave_core PRIVATE ${CMAKE_DL_LIBS})
endif()
if(POREWEAVE_HAS_MPI)
  target_sources(poreweave_core PRIVATE ranks/mpi.cpp)
  target_link_libraries(poreweave_core PRIVATE MPI::MPI_CXX)
else()
  target_sources(poreweave_core PRIVATE ranks/alone.cpp)
endif()
