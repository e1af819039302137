find_package(Catch2 REQUIRED)
set(POREWEAVE_TEST_PYTHON python3 CACHE STRING "A Python with tools/requirements.txt, for the tests of the programs")
include(Suites.cmake)

add_library(test_support OBJECT support/solve.cpp)
target_compile_options(test_support PRIVATE -O0)
target_link_libraries(test_support
  PUBLIC poreweave_headers Catch2::Catch2WithMain Eigen3::Eigen nlohmann_json::nlohmann_json)
precompile(test_support support/catch.hpp)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/data ${CMAKE_CURRENT_BINARY_DIR}/data SYMBOLIC) # see data_folder()
foreach(name format_1 format_1_upscaled format_2_upscaled format_3 format_4 format_5)
  file(ARCHIVE_EXTRACT INPUT ${CMAKE_CURRENT_SOURCE_DIR}/data/${name}.tar.xz
       DESTINATION ${CMAKE_CURRENT_BINARY_DIR}/fixtures/${name})
endforeach()

# Those that are run again on a GPU, and then the others.
set(lattice_suites
  numerics/lattice numerics/linalg numerics/walls
  coupling/accuracy coupling/conservation coupling/flow coupling/iteration coupling/reactions
  coupling/joint_flow coupling/robin coupling/sorption
  simulation/bounds simulation/small_features simulation/steady)
set(host_suites
  core/expression core/geometry core/subcell core/support core/threads
  numerics/chemistry numerics/explicit_chemistry numerics/reacting_tiles
  cpu/factors cpu/immobile cpu/mesh cpu/solvers
  coupling/aquifer coupling/flow_rates
  io/case_file io/checkpoint io/fuzz io/images io/measured io/meshes io/typed
  simulation/fields simulation/geometry_update simulation/random_cases simulation/rock
  simulation/substeps simulation/switched_cells)
add_suites_program(unit_tests gpu/agreement ${lattice_suites} ${host_suites})
foreach(suite IN LISTS lattice_suites host_suites)
  add_suite(${suite} ${program_of_${suite}} ${suite})
endforeach()

set(regression_suites app/outputs app/resume app/upscale cases/core_flood cases/examples cases/hybrid
                      cases/real_data cases/references cases/shaped_windows)
foreach(suite app/command_line app/formats app/images app/install app/jobs app/measured app/meshes
              app/report app/samples cases/chemistry cases/groundwater cases/mesh_rock package/gpu_check
              ${regression_suites})
  add_program_test(${suite} ${suite}.py OMP_NUM_THREADS=1)
endforeach()
set_tests_properties(cases/real_data cases/references app/resume PROPERTIES COST 100) # the longest start first
list(TRANSFORM POREWEAVE_STUDIES PREPEND case_ OUTPUT_VARIABLE study_programs)
suite_needs(app/install ${study_programs})

if(TARGET poreweave_python)
  foreach(suite python/package python/wheel)
    add_program_test(${suite} ${suite}.py OMP_NUM_THREADS=1)
    suite_needs(${suite} poreweave_python)
  endforeach()
endif()

if(TARGET PhreeqcRM::PhreeqcRM)
  add_program_test(cases/phreeqc cases/phreeqc.py OMP_NUM_THREADS=1)
endif()

if(POREWEAVE_HAS_MPI)
  add_ranks_test(app/ranks app/ranks.py)
  list(APPEND regression_suites app/ranks)
  add_catch_program(long_messages core/long_messages.cpp)
  target_link_libraries(long_messages PRIVATE poreweave_internals MPI::MPI_CXX)
  add_suite(core/long_messages long_messages long_messages)
endif()

foreach(study IN LISTS POREWEAVE_STUDIES)
  add_test(NAME studies/${study} COMMAND case_${study} --quick --device cpu --threads 1)
  suite_needs(studies/${study} case_${study})
endforeach()

# The parsers that the project wrote, again under sanitizers.
if(POREWEAVE_LONG_TESTS)
  get_target_property(parsers poreweave_io SOURCES)
  list(FILTER parsers INCLUDE REGEX "^(case/|image/|mesh/|checkpoint/file|csv|text|units)")
  list(TRANSFORM parsers PREPEND ${PROJECT_SOURCE_DIR}/io/)
  set(others io/fuzz.cpp ${PROJECT_SOURCE_DIR}/core/reactions/mechanism.cpp
             ${PROJECT_SOURCE_DIR}/core/expression/parser.cpp)
  add_library(guarded_parsers OBJECT ${parsers})
  compile_together(guarded_parsers)
  add_library(guarded_fuzz OBJECT ${others})
  foreach(target guarded_parsers guarded_fuzz)
    target_compile_options(${target} PRIVATE ${sanitizers} -O0)
    # Under AddressSanitizer Eigen would allocate in another way than the files that are built without it.
    target_compile_definitions(${target} PRIVATE EIGEN_MALLOC_ALREADY_ALIGNED=1)
    target_link_libraries(${target} PRIVATE test_support muparser::muparser tomlplusplus::tomlplusplus
                          poreweave_formats)
  endforeach()
  add_guarded_program(guarded_fuzz_tests guarded_parsers guarded_fuzz)
  target_link_options(guarded_fuzz_tests PRIVATE ${sanitizers})
  add_suite(guarded/fuzz guarded_fuzz_tests fuzz)
endif()

add_subdirectory(gpu)
