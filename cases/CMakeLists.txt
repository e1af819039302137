# Whoever links this also links a definition of gpu/devices.hpp: poreweave_gpu, or the tests' own.
add_library(poreweave_simulation OBJECT boundary_flow.cpp processor.cpp simulation.cpp)
target_link_libraries(poreweave_simulation PUBLIC poreweave_coupling poreweave_cpu poreweave_io)

add_executable(poreweave bench.cpp main.cpp run.cpp)
target_compile_definitions(poreweave PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(poreweave
  PRIVATE poreweave_simulation poreweave_gpu CLI11::CLI11 nlohmann_json::nlohmann_json)
