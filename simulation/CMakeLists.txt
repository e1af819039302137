# Whoever links this also links a definition of gpu/devices.hpp: poreweave_gpu, or the tests' own.
add_library(poreweave_simulation OBJECT
  boundary_flow.cpp compute_backend.cpp flow.cpp hosts.cpp model.cpp simulation.cpp upscaling.cpp)
target_link_libraries(poreweave_simulation PUBLIC poreweave_coupling poreweave_cpu poreweave_io)
precompile(poreweave_simulation)

add_library(poreweave_commands OBJECT
  ../app/bench.cpp ../app/plan.cpp ../app/run.cpp ../app/upscale.cpp ../io/command_line/program.cpp)
target_compile_definitions(poreweave_commands PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(poreweave_commands
  PUBLIC poreweave_simulation CLI11::CLI11 PRIVATE nlohmann_json::nlohmann_json)
target_compile_options(poreweave_commands PRIVATE -O1) # nothing in these files takes time
precompile(poreweave_commands <nlohmann/json.hpp>)

# The installed library. The programs use its insides too, whose headers are not installed.
add_library(poreweave_library SHARED library.cpp)
set_target_properties(poreweave_library PROPERTIES
  OUTPUT_NAME poreweave EXPORT_NAME poreweave VERSION ${PROJECT_VERSION} SOVERSION 1
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_compile_features(poreweave_library INTERFACE cxx_std_17)
target_include_directories(poreweave_library INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(poreweave_library
  PRIVATE poreweave_commands poreweave_simulation poreweave_gpu)
target_compile_options(poreweave_library PRIVATE -O1)
target_link_options(poreweave_library PRIVATE LINKER:-Bsymbolic-functions)
add_library(poreweave::poreweave ALIAS poreweave_library)
