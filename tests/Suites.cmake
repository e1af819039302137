# The kinds of test.

# suite_needs(TEST TARGET...): the target "suite-TEST", with "-" for each "/", builds all that the
# test runs. `./dev quick` builds only that.
function(suite_needs name)
  string(REPLACE / - target suite-${name})
  if(NOT TARGET ${target})
    add_custom_target(${target})
  endif()
  add_dependencies(${target} ${ARGN})
endfunction()

# A Catch2 program. Its own code is not optimised: it compiles faster, and the work is elsewhere.
function(add_catch_program name)
  add_executable(${name} ${ARGN})
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE test_support)
  share_precompiled(${name} test_support)
endfunction()

# add_suites_program(NAME SUITE...): one program for these files, compiled a folder at a time.
# Without unity builds each file is a program of its own. Sets program_of_SUITE.
function(add_suites_program name)
  list(SORT ARGN)
  foreach(suite IN LISTS ARGN)
    set(program ${name})
    if(NOT POREWEAVE_UNITY)
      string(REPLACE / _ program test_${suite})
    endif()
    if(NOT TARGET ${program})
      add_catch_program(${program})
      target_link_libraries(${program} PRIVATE poreweave_internals)
      compile_by_groups(${program})
    endif()
    target_sources(${program} PRIVATE ${suite}.cpp)
    cmake_path(GET suite PARENT_PATH folder)
    set_source_files_properties(${suite}.cpp PROPERTIES UNITY_GROUP ${folder})
    set(program_of_${suite} ${program} PARENT_SCOPE)
  endforeach()
endfunction()

# add_guarded_program(NAME OBJECTS...): a Catch2 program that holds the whole solver. The object
# libraries have compiled some of its files again under a sanitizer, and their copies are taken.
function(add_guarded_program name)
  add_executable(${name})
  target_link_libraries(${name} PRIVATE ${ARGN} ${POREWEAVE_PARTS} test_support)
  target_link_options(${name} PRIVATE LINKER:--allow-multiple-definition)
endfunction()

# A test for one source file of a Catch2 program. Further arguments are more of its tags.
function(add_suite name program suite)
  cmake_path(GET suite FILENAME file)
  add_test(NAME ${name} COMMAND ${program} --filenames-as-tags --warn NoAssertions "[#${file}]${ARGN}")
  # CTest runs a test on each core.
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "OMP_NUM_THREADS=1;OPENBLAS_NUM_THREADS=1")
  suite_needs(${name} ${program})
endfunction()

set(program_environment
    POREWEAVE_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY} PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/support)

# A file of tests that run the programs as a user does. Further arguments are its environment.
# Status 77 says that all were skipped.
function(add_program_test name file)
  add_test(NAME ${name} COMMAND ${POREWEAVE_TEST_PYTHON} -B ${PROJECT_SOURCE_DIR}/tests/${file})
  set(environment ${program_environment} ${ARGN})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT "${environment}")
  suite_needs(${name} poreweave)
endfunction()

# The same, under MPI's launcher.
function(add_ranks_test name file)
  add_program_test(${name} ${file} OMP_NUM_THREADS=1 POREWEAVE_MPIEXEC=${MPIEXEC_EXECUTABLE} ${ARGN})
  set_tests_properties(${name} PROPERTIES PROCESSORS 2)
endfunction()
