add_part(poreweave_simulation
  checks/bounds_check.cpp
  checks/data_bounds.cpp
  checks/diagnostics.cpp
  checks/velocity_check.cpp
  checks/window_check.cpp
  compute_backend.cpp
  cost/estimate.cpp
  cost/plan.cpp
  flow/boundary_flow.cpp
  flow/domain_flow.cpp
  flow/flow_solver.cpp
  hosts.cpp
  library/case.cpp
  library/progress_listener.cpp
  library/run.cpp
  library/upscale.cpp
  library/upscale_command.cpp
  media/media.cpp
  media/medium_cells.cpp
  media/window_calibration.cpp
  model/mesh_fields.cpp
  model/model.cpp
  setup/cell_survey.cpp
  setup/decomposition.cpp
  setup/inner_sources.cpp
  setup/mesh_cost.cpp
  setup/meshing.cpp
  setup/sorbent.cpp
  setup/subcell_data.cpp
  setup/window_shapes.cpp
  setup/windows.cpp
  stepping/geochemistry.cpp
  stepping/recorded_run.cpp
  stepping/simulation.cpp
  stepping/steady_steps.cpp
  stepping/step_controller.cpp
  stepping/stepping.cpp
  upscaling/permeameter.cpp
  upscaling/upscaling.cpp)
target_link_libraries(poreweave_simulation PUBLIC poreweave_headers)
optimise_little(poreweave_simulation)
compile_together(poreweave_simulation)
# Or those of Run::State would be exported with the public ones.
set_target_properties(poreweave_simulation PROPERTIES VISIBILITY_INLINES_HIDDEN ON)

# All of the library that reads a command line, so that CLI11 is compiled once.
add_part(poreweave_command_line ${PROJECT_SOURCE_DIR}/io/command_line/program.cpp library/upscale_options.cpp)
target_compile_definitions(poreweave_command_line PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(poreweave_command_line PRIVATE poreweave_headers CLI11::CLI11)
optimise_little(poreweave_command_line)
compile_together(poreweave_command_line)
