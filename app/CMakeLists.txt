add_library(poreweave_commands STATIC
  bench.cpp
  check.cpp
  run.cpp
  upscale.cpp)
target_link_libraries(poreweave_commands
  PUBLIC poreweave_command_line poreweave_simulation PRIVATE nlohmann_json::nlohmann_json)
target_compile_options(poreweave_commands PRIVATE -O1) # nothing in these files takes time
precompile(poreweave_commands <nlohmann/json.hpp>)

add_program(poreweave main.cpp poreweave_commands)
