add_library(poreweave_numerics STATIC
  chemistry/react.cpp
  fv/diffusion.cpp
  fv/voxel_laplacian.cpp
  lbm/boundary_faces.cpp
  lbm/flow/face_conditions.cpp
  lbm/flow/pore_flow.cpp
  lbm/flow/projection.cpp
  lbm/flow/subdomain.cpp
  lbm/interface.cpp
  lbm/link_table.cpp
  lbm/transport/coefficients.cpp
  lbm/transport/cell_samples.cpp
  lbm/transport/initial_state.cpp
  lbm/transport/plan.cpp
  lbm/transport/subdomain.cpp
  lbm/walls/moving_walls.cpp
  lbm/walls/node_conversion.cpp
  lbm/walls/wall_links.cpp
  linalg/aggregation.cpp
  linalg/laplace_solver.cpp
  stokes/assembly.cpp
  stokes/solver.cpp
  stokes/staggered_grid.cpp
  stokes/stokes_flow.cpp)
target_link_libraries(poreweave_numerics PUBLIC poreweave_core)
precompile(poreweave_numerics)
