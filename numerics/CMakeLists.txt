add_part(poreweave_numerics
  chemistry/react.cpp
  lbm/boundary_faces.cpp
  lbm/interface.cpp
  lbm/link_table.cpp
  lbm/transport/cell_samples.cpp
  lbm/transport/coefficients.cpp
  lbm/transport/initial_state.cpp
  lbm/transport/plan.cpp
  lbm/transport/wall_links.cpp
  linalg/aggregation.cpp
  linalg/block_smoother.cpp
  linalg/border.cpp
  linalg/host_engines.cpp
  linalg/laplace_operator.cpp
  linalg/laplace_solver.cpp
  pore_flow/face_conditions.cpp
  pore_flow/lattice_flow.cpp
  pore_flow/projection.cpp
  pore_flow/reynolds.cpp
  pore_flow/staggered_grid.cpp
  pore_flow/stokes_assembly.cpp
  pore_flow/stokes_flow.cpp
  pore_flow/subdomain.cpp
  pore_flow/wall_smoothness.cpp
  pore_transport/finite_volumes.cpp
  pore_transport/held_fields.cpp
  pore_transport/subdomain.cpp
  stokes/side_by_side.cpp
  stokes/solver.cpp
  upscaling/block_calibration.cpp
  upscaling/block_sums.cpp
  upscaling/closure.cpp
  upscaling/dispersion.cpp
  upscaling/film.cpp
  upscaling/grid_error.cpp
  upscaling/specific_surface.cpp
  upscaling/transfer_fit.cpp
  upscaling/transverse.cpp
  voxel/advection_diffusion.cpp
  voxel/diffusion.cpp
  voxel/pore_graph.cpp
  walls/moving_walls.cpp
  walls/node_conversion.cpp)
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
