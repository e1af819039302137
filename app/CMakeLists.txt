# With main and poreweave_command_line's source, so that CLI11 is compiled once.
add_library(poreweave_commands OBJECT
  ${PROJECT_SOURCE_DIR}/io/command_line/program.cpp
  bench.cpp
  check.cpp
  main.cpp
  run.cpp
  selftest.cpp
  selftest_cases.cpp
  upscale.cpp)
target_compile_definitions(poreweave_commands PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(poreweave_commands
  PUBLIC poreweave_simulation PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
optimise_little(poreweave_commands)
compile_together(poreweave_commands <nlohmann/json.hpp>)

add_program(poreweave "" poreweave_commands)
