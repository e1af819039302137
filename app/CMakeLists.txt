add_program(poreweave
  bench.cpp
  bench_jobs.cpp
  check.cpp
  jobs.cpp
  main.cpp
  run.cpp
  selftest.cpp
  selftest_cases.cpp
  upscale.cpp)
embed(app/job_cases.hpp ${PROJECT_SOURCE_DIR}/cases/jobs/dissolution.toml ${PROJECT_SOURCE_DIR}/cases/jobs/hybrid.toml)
target_include_directories(poreweave PRIVATE ${PROJECT_BINARY_DIR}/embedded)
target_compile_definitions(poreweave PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(poreweave PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
compile_together(poreweave <nlohmann/json.hpp>)
