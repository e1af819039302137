add_program(poreweave
  bench.cpp
  check.cpp
  main.cpp
  run.cpp
  selftest.cpp
  selftest_cases.cpp
  upscale.cpp)
target_compile_definitions(poreweave PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(poreweave PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
compile_together(poreweave <nlohmann/json.hpp>)
