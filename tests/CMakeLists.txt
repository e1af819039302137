find_package(Catch2 REQUIRED)
set(POREWEAVE_TEST_PYTHON python3 CACHE STRING "A Python with tools/requirements.txt, for the tests of the programs")

add_library(test_support OBJECT support/solve.cpp)
target_compile_definitions(test_support PUBLIC POREWEAVE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC poreweave_simulation Catch2::Catch2WithMain)

# A Catch2 program. Its own code is not optimised: it compiles faster, and the work is elsewhere.
function(add_catch_program name)
  add_executable(${name} ${ARGN})
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE test_support poreweave_simulation)
endfunction()

# A test for one source file of a Catch2 program. Further arguments are its environment.
function(add_suite name program suite)
  cmake_path(GET suite FILENAME file)
  add_test(NAME ${name} COMMAND ${program} --filenames-as-tags --warn NoAssertions "[#${file}]")
  # CTest runs a test on each core.
  set(environment OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}")
endfunction()

set(suites
  core/expression core/geometry core/subcell core/threads
  numerics/chemistry numerics/explicit_chemistry numerics/lattice numerics/linalg
  numerics/reacting_tiles numerics/walls
  cpu/factors cpu/immobile cpu/mesh cpu/solvers
  coupling/accuracy coupling/aquifer coupling/conservation coupling/flow coupling/flow_rates
  coupling/iteration coupling/reactions coupling/robin coupling/sorption
  io/case_file io/checkpoint io/images io/measured io/meshes io/typed
  simulation/bounds simulation/fields simulation/geometry_update simulation/random_cases
  simulation/rock simulation/small_features simulation/steady simulation/substeps)
list(TRANSFORM suites APPEND .cpp OUTPUT_VARIABLE sources)
add_library(unit_suites OBJECT ${sources})
target_compile_options(unit_suites PRIVATE -O0)
target_link_libraries(unit_suites PUBLIC test_support Eigen3::Eigen nlohmann_json::nlohmann_json)
add_catch_program(unit_tests)
target_link_libraries(unit_tests PRIVATE unit_suites poreweave_gpu)
set(fixtures ${CMAKE_CURRENT_BINARY_DIR}/fixtures)
foreach(name format_1 format_1_upscaled format_2_upscaled format_3 format_4)
  file(ARCHIVE_EXTRACT INPUT ${CMAKE_CURRENT_SOURCE_DIR}/data/${name}.tar.xz DESTINATION ${fixtures}/${name})
endforeach()
target_compile_definitions(unit_suites PRIVATE POREWEAVE_FIXTURES="${fixtures}")
precompile(unit_suites support/catch.hpp)
if(POREWEAVE_UNITY) # a folder at a time
  compile_together(unit_suites)
  set_target_properties(unit_suites PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endif()
# The linker would take this file's copies of Eigen's templates for the whole program.
set_source_files_properties(cpu/factors.cpp PROPERTIES COMPILE_OPTIONS -O2 SKIP_PRECOMPILE_HEADERS ON)
foreach(suite IN LISTS suites)
  add_suite(${suite} unit_tests ${suite})
endforeach()

set(program_environment
    POREWEAVE_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY} PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/support)

# A file of tests that run the programs as a user does. Status 77 says that all were skipped.
function(add_program_test name file)
  add_test(NAME ${name} COMMAND ${POREWEAVE_TEST_PYTHON} -B ${PROJECT_SOURCE_DIR}/tests/${file})
  set(environment ${program_environment} ${ARGN})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT "${environment}")
endfunction()

set(regression_suites app/outputs app/resume app/upscale cases/core_flood cases/examples cases/hybrid
                      cases/real_data cases/references)
foreach(suite app/command_line app/formats app/images app/install app/measured app/meshes app/report
              app/samples cases/chemistry cases/groundwater
              ${regression_suites})
  add_program_test(${suite} ${suite}.py OMP_NUM_THREADS=1)
endforeach()
set_tests_properties(cases/real_data cases/references app/resume PROPERTIES COST 100) # the longest start first

if(TARGET poreweave_python)
  foreach(suite python/package python/wheel)
    add_program_test(${suite} ${suite}.py OMP_NUM_THREADS=1)
  endforeach()
endif()

if(TARGET PhreeqcRM::PhreeqcRM)
  add_program_test(cases/phreeqc cases/phreeqc.py OMP_NUM_THREADS=1)
endif()

function(add_ranks_test name file)
  add_program_test(${name} ${file} OMP_NUM_THREADS=1 POREWEAVE_MPIEXEC=${MPIEXEC_EXECUTABLE} ${ARGN})
  set_tests_properties(${name} PROPERTIES PROCESSORS 2)
endfunction()
if(POREWEAVE_HAS_MPI)
  add_ranks_test(app/ranks app/ranks.py)
  add_catch_program(long_messages core/long_messages.cpp)
  target_link_libraries(long_messages PRIVATE poreweave_gpu MPI::MPI_CXX)
  add_suite(core/long_messages long_messages long_messages)
endif()

foreach(study IN LISTS POREWEAVE_STUDIES)
  add_test(NAME studies/${study} COMMAND case_${study} --quick --device cpu --threads 1)
endforeach()

# For a program that compiles some of a library's files again.
set(own_copies_first LINKER:--allow-multiple-definition)

# The parsers that the project wrote, under sanitizers, on damaged copies of sound files.
get_target_property(parsers poreweave_io SOURCES)
list(FILTER parsers INCLUDE REGEX "^(case/|image/|mesh/|checkpoint/file|csv|text|units)")
list(TRANSFORM parsers PREPEND ${PROJECT_SOURCE_DIR}/io/)
list(APPEND parsers ${PROJECT_SOURCE_DIR}/core/reactions/mechanism.cpp ${PROJECT_SOURCE_DIR}/core/expression/parser.cpp)
add_catch_program(fuzz_tests io/fuzz.cpp ${parsers})
target_compile_options(fuzz_tests PRIVATE ${sanitizers} "SHELL:-O0") # or CMake drops the repeat
# Under AddressSanitizer Eigen would allocate in another way than the files that are built without it.
target_compile_definitions(fuzz_tests PRIVATE EIGEN_MALLOC_ALREADY_ALIGNED=1)
compile_together(fuzz_tests)
set_source_files_properties(io/fuzz.cpp ${PROJECT_SOURCE_DIR}/core/reactions/mechanism.cpp
  ${PROJECT_SOURCE_DIR}/core/expression/parser.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_options(fuzz_tests PRIVATE ${sanitizers} ${own_copies_first})
target_link_libraries(fuzz_tests PRIVATE poreweave_gpu Eigen3::Eigen muparser::muparser
                      tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json poreweave_formats)
add_suite(io/fuzz fuzz_tests fuzz)

# What is run again on a GPU.
set(lattice_suites lattice linalg walls accuracy conservation flow iteration reactions robin sorption bounds small_features steady)
if(POREWEAVE_HAS_MPI)
  list(APPEND regression_suites app/ranks)
endif()
add_subdirectory(gpu)
