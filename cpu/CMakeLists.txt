add_part(poreweave_cpu
  fem/assembly/assembly.cpp
  fem/assembly/element.cpp
  fem/assembly/fixed_values.cpp
  fem/assembly/initial_values.cpp
  fem/assembly/recirculation.cpp
  fem/assembly/semi_discrete.cpp
  fem/darcy/darcy.cpp
  fem/darcy/given_flows.cpp
  fem/darcy/laplacian.cpp
  fem/limiting/flux_limiter.cpp
  fem/limiting/low_order.cpp
  fem/mesh_subdomain.cpp
  fem/rock/film.cpp
  fem/rock/rock.cpp
  fem/space/boundary_faces.cpp
  fem/space/cell_values.cpp
  fem/space/flux_interface.cpp
  fem/space/inner_boundaries.cpp
  fem/space/medium.cpp
  fem/space/nodal_medium.cpp
  fem/space/pattern.cpp
  fem/space/rules.cpp
  fem/space/space.cpp
  fem/steady_mesh.cpp
  fem/transport/flux_correction.cpp
  fem/transport/mesh_species.cpp
  fem/transport/nonlinear_sorption.cpp
  fem/transport/repair.cpp
  fem/transport/storage.cpp
  fem/transport/theta_method.cpp
  lbm/bandwidth.cpp
  lbm/dispatch.cpp
  lbm/engine.cpp
  lbm/runs.cpp
  lbm/tile_schedule.cpp
  lbm/tuner.cpp
  sparse/cholesky.cpp
  sparse/factorisation.cpp
  sparse/incomplete_lu.cpp
  sparse/krylov.cpp
  sparse/linear_solver.cpp
  sparse/panel.cpp
  sparse/sparse.cpp
  sparse/triangular_factor.cpp
  steady/block_solver.cpp
  steady/limiter.cpp
  steady/newton.cpp
  steady/reaction_rates.cpp
  steady/small_matrix.cpp
  steady/solver.cpp
  steady/speciation.cpp
  steady/system.cpp
  stokes.cpp)
target_link_libraries(poreweave_cpu
  PUBLIC poreweave_numerics
  PRIVATE Eigen3::Eigen SuiteSparse::Solvers ${CMAKE_DL_LIBS})
compile_together(poreweave_cpu <Eigen/SparseCore>)
optimise_loops(poreweave_cpu)
set_source_files_properties(sparse/panel.cpp lbm/engine.cpp stokes.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

# Always optimised: see lbm/kernel_set.hpp.
function(add_kernel_set name)
  add_library(poreweave_${name} OBJECT lbm/kernels.cpp lbm/reacting_kernels.cpp)
  target_include_directories(poreweave_${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_definitions(poreweave_${name} PRIVATE PW_SET=${name})
  set(level $<IF:$<BOOL:${POREWEAVE_SANITIZE}>,-O1,-O3>) # sanitized at -O3, a set takes over a quarter of an hour to compile
  target_compile_options(poreweave_${name} PRIVATE ${level} -ffp-contract=fast -fno-trapping-math -Wno-psabi ${ARGN})
  # Or GCC stops inlining the cell code part of the way through the file, and turns short loops
  # into string instructions, which are slow to start.
  target_compile_options(poreweave_${name} PRIVATE
    "$<$<CXX_COMPILER_ID:GNU>:--param=inline-unit-growth=1000;-fno-tree-loop-distribute-patterns>")
  if(POREWEAVE_SANITIZE) # inlined checks take far longer to compile
    target_compile_options(poreweave_${name} PRIVATE -g0
      $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  endif()
  without_assertions(poreweave_${name})
  set_property(GLOBAL APPEND PROPERTY POREWEAVE_KERNEL_SETS poreweave_${name})
endfunction()

set(sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(sets avx512 avx2 baseline)
endif()
set(avx2_flags -mavx2 -mfma)
set(avx512_flags -mavx512f -mavx512dq -mavx512vl -mfma)
if(POREWEAVE_NATIVE AND EXISTS /proc/cpuinfo)
  file(STRINGS /proc/cpuinfo features REGEX "^flags" LIMIT_COUNT 1)
  foreach(name IN LISTS sets)
    foreach(flag IN LISTS ${name}_flags)
      string(REPLACE -m " " feature "${flag} ")
      if(NOT "${features} " MATCHES "${feature}")
        list(REMOVE_ITEM sets ${name})
      endif()
    endforeach()
  endforeach()
  list(GET sets 0 sets)
endif()
foreach(name IN LISTS sets)
  add_kernel_set(${name} ${${name}_flags})
  string(TOUPPER PW_HAS_${name} definition)
  set_property(SOURCE lbm/dispatch.cpp APPEND PROPERTY COMPILE_DEFINITIONS ${definition})
endforeach()
set_source_files_properties(sparse/panel.cpp lbm/dispatch.cpp lbm/engine.cpp stokes.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
