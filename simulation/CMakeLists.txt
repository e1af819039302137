# Whoever links this also links a definition of gpu/devices.hpp: poreweave_gpu after it, or the
# tests' stand-in.
add_library(poreweave_simulation STATIC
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
  upscale_options.cpp
  upscaling.cpp
  velocity_check.cpp
  window_calibration.cpp
  windows.cpp)
target_link_libraries(poreweave_simulation PUBLIC poreweave_coupling poreweave_cpu poreweave_io poreweave_phreeqc
                      PRIVATE CLI11::CLI11)
optimise_little(poreweave_simulation)
compile_together(poreweave_simulation)

# The calls of include/, for the library and for Python.
add_library(poreweave_interface OBJECT
  library/case.cpp library/progress_listener.cpp library/run.cpp library/upscale.cpp)
target_link_libraries(poreweave_interface PUBLIC poreweave_simulation poreweave_gpu)
optimise_little(poreweave_interface)
compile_together(poreweave_interface)
set_target_properties(poreweave_interface PROPERTIES VISIBILITY_INLINES_HIDDEN ON)

# The installed library, which exports only what include/ declares.
add_library(poreweave_library SHARED)
set_target_properties(poreweave_library PROPERTIES
  OUTPUT_NAME poreweave EXPORT_NAME poreweave VERSION ${PROJECT_VERSION} SOVERSION 1
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_compile_features(poreweave_library INTERFACE cxx_std_17)
target_include_directories(poreweave_library INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(poreweave_library PRIVATE poreweave_interface)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/library/exports.map)
target_link_options(poreweave_library PRIVATE LINKER:--version-script=${exports})
set_target_properties(poreweave_library PROPERTIES LINK_DEPENDS ${exports})
add_library(poreweave::poreweave ALIAS poreweave_library)
