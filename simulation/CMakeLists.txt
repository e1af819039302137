add_part(poreweave_simulation
  boundary_flow.cpp
  bounds_check.cpp
  cell_survey.cpp
  compute_backend.cpp
  data_bounds.cpp
  decomposition.cpp
  diagnostics.cpp
  estimate.cpp
  exchange_step.cpp
  flow_solver.cpp
  geochemistry.cpp
  hosts.cpp
  inner_sources.cpp
  library/case.cpp
  library/progress_listener.cpp
  library/run.cpp
  library/upscale.cpp
  machine_speed.cpp
  media.cpp
  medium_cells.cpp
  mesh_cost.cpp
  meshing.cpp
  model.cpp
  permeameter.cpp
  plan.cpp
  recorded_run.cpp
  simulation.cpp
  sorbent.cpp
  steady_steps.cpp
  stepping.cpp
  subcell_data.cpp
  upscale_command.cpp
  upscaling.cpp
  velocity_check.cpp
  window_calibration.cpp
  windows.cpp)
target_link_libraries(poreweave_simulation PUBLIC poreweave_headers)
optimise_little(poreweave_simulation)
compile_together(poreweave_simulation)
# Or those of Run::State would be exported with the public ones.
set_target_properties(poreweave_simulation PROPERTIES VISIBILITY_INLINES_HIDDEN ON)

# All of the library that reads a command line, so that CLI11 is compiled once.
add_part(poreweave_command_line ${PROJECT_SOURCE_DIR}/io/command_line/program.cpp upscale_options.cpp)
target_compile_definitions(poreweave_command_line PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(poreweave_command_line PRIVATE poreweave_headers CLI11::CLI11)
optimise_little(poreweave_command_line)
compile_together(poreweave_command_line)
