add_part(poreweave_numerics
  chemistry/react.cpp
  fv/advection_diffusion.cpp
  fv/diffusion.cpp
  fv/voxel_laplacian.cpp
  lbm/boundary_faces.cpp
  lbm/flow/face_conditions.cpp
  lbm/flow/pore_flow.cpp
  lbm/flow/projection.cpp
  lbm/flow/reynolds.cpp
  lbm/flow/subdomain.cpp
  lbm/interface.cpp
  lbm/link_table.cpp
  lbm/transport/coefficients.cpp
  lbm/transport/cell_samples.cpp
  lbm/transport/finite_volumes.cpp
  lbm/transport/held_fields.cpp
  lbm/transport/initial_state.cpp
  lbm/transport/plan.cpp
  lbm/transport/subdomain.cpp
  lbm/walls/moving_walls.cpp
  lbm/walls/node_conversion.cpp
  lbm/walls/wall_links.cpp
  linalg/aggregation.cpp
  linalg/block_smoother.cpp
  linalg/host_engines.cpp
  linalg/laplace_solver.cpp
  stokes/assembly.cpp
  stokes/solver.cpp
  stokes/staggered_grid.cpp
  stokes/stokes_flow.cpp
  stokes/wall_smoothness.cpp
  upscaling/block_calibration.cpp
  upscaling/block_sums.cpp
  upscaling/dispersion.cpp
  upscaling/grid_error.cpp
  upscaling/specific_surface.cpp
  upscaling/transfer_fit.cpp)
target_link_libraries(poreweave_numerics PUBLIC poreweave_core)
compile_together(poreweave_numerics)
# Among other files, GCC inlines this one in another way.
set_source_files_properties(chemistry/react.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

if(TARGET PhreeqcRM::PhreeqcRM)
  add_part(poreweave_phreeqc phreeqc/input.cpp phreeqc/reaction_module.cpp)
  target_link_libraries(poreweave_phreeqc PRIVATE PhreeqcRM::PhreeqcRM)
  target_compile_definitions(poreweave_phreeqc PRIVATE POREWEAVE_PHREEQC_DATABASES="${POREWEAVE_PHREEQC_DATABASES}")
  optimise_little(poreweave_phreeqc)
  compile_together(poreweave_phreeqc)
else()
  add_part(poreweave_phreeqc phreeqc/absent.cpp)
endif()
target_link_libraries(poreweave_phreeqc PUBLIC poreweave_core)
