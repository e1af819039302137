add_subdirectory(standin)

# add_standin_suites(PREFIX PROGRAM): the tests of the device's code, and proofs that the stand-in
# can fail. Each of those commits one fault, and CTest looks for its report.
function(add_standin_suites prefix program)
  add_suite(${prefix}/devices ${program} devices)
  add_suite(${prefix}/orchestration ${program} orchestration)
  set(faults
      dropped_event_wait "unset memory reaches the host"
      pinned_buffer_reused "pinned buffer changed while its copy was pending"
      unset_memory "unset memory reaches the host"
      ${ARGN})
  while(faults)
    list(POP_FRONT faults fault report)
    add_test(NAME ${prefix}/catches_${fault} COMMAND ${program} ${fault})
    set_tests_properties(${prefix}/catches_${fault} PROPERTIES PASS_REGULAR_EXPRESSION "${report}")
    suite_needs(${prefix}/catches_${fault} ${program})
  endwhile()
endfunction()

set(standin_suites devices.cpp faults.cpp orchestration.cpp)
set_source_files_properties(agreement.cpp ${standin_suites} PROPERTIES UNITY_GROUP suites)
add_catch_program(standin_tests ${standin_suites})
target_link_libraries(standin_tests PRIVATE poreweave_standin)
compile_by_groups(standin_tests)
add_standin_suites(standin standin_tests)

if(POREWEAVE_LONG_TESTS)
  list(REMOVE_ITEM POREWEAVE_PARTS poreweave_gpu) # its inline functions would call the real runtime
  add_guarded_program(guarded_standin_tests guarded_standin)
  target_sources(guarded_standin_tests PRIVATE agreement.cpp ${standin_suites})
  target_compile_options(guarded_standin_tests PRIVATE -O0 -g1 -fsanitize=address)
  compile_by_groups(guarded_standin_tests)
  add_suite(guarded/agreement guarded_standin_tests agreement "~[large]")
  add_standin_suites(guarded guarded_standin_tests
    dropped_wait "AddressSanitizer: use-after-poison|pinned buffer changed"
    index_out_of_range "AddressSanitizer: heap-buffer-overflow"
    host_memory_in_kernel "a kernel is given host memory"
    device_memory_on_host "AddressSanitizer: use-after-poison")
endif()

# Here each program has a link that runs it on the stand-in.
set(standin_bin ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/standin)
file(MAKE_DIRECTORY ${standin_bin})
add_catch_program(counter counter.cpp) # with a main of its own
target_link_libraries(counter PRIVATE poreweave_standin)

set(on_standin POREWEAVE_STANDIN_BIN=${standin_bin} OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1)
if(POREWEAVE_HAS_CUDA)
  list(APPEND on_standin POREWEAVE_HAS_CUDA=1)
endif()
foreach(suite budgets programs_on_standin)
  add_program_test(standin/${suite} gpu/${suite}.py ${on_standin})
  suite_needs(standin/${suite} poreweave_standin)
endforeach()
suite_needs(standin/budgets counter)
if(POREWEAVE_HAS_MPI)
  add_ranks_test(standin/ranks gpu/ranks.py POREWEAVE_BIN=${standin_bin})
  suite_needs(standin/ranks poreweave_standin)
endif()

# On a real device, one at a time. A build without CUDA finds none, and so skips or fails as they do.
function(add_device_test name)
  add_test(NAME gpu/${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/on_device.sh $<TARGET_FILE:poreweave>
           ${PROJECT_SOURCE_DIR}/cases/examples/column.toml ${ARGN})
  set_tests_properties(gpu/${name} PROPERTIES LABELS gpu SKIP_RETURN_CODE 77 RESOURCE_LOCK gpu
                       ENVIRONMENT "POREWEAVE_TEST_DEVICE=cuda;${program_environment}")
endfunction()

# And again on the stand-in: see on_standin.sh. The command runs that program, itself or through a
# script. BIN in it stands for the programs' folder.
function(add_device_suite name program smaller)
  list(TRANSFORM ARGN REPLACE "^BIN" ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} OUTPUT_VARIABLE command)
  add_device_test(${name} ${command})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/preloaded.sh ${standin_bin}/${program} SYMBOLIC)
  list(TRANSFORM ARGN REPLACE "^BIN" ${standin_bin} OUTPUT_VARIABLE command)
  add_test(NAME standin/gpu/${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/on_standin.sh ${smaller} ${command}
           WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/standin)
  set(environment ${program_environment} ${on_standin} POREWEAVE_BIN=${standin_bin} POREWEAVE_TEST_DEVICE=cuda)
  set_tests_properties(standin/gpu/${name} PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT "${environment}")
  suite_needs(standin/gpu/${name} poreweave_standin ${program})
endfunction()

foreach(suite gpu/agreement ${lattice_suites})
  cmake_path(GET suite FILENAME file)
  set(program ${program_of_${suite}})
  add_device_suite(${file} ${program} "~[large]" BIN/${program} --filenames-as-tags "[#${file}]")
endforeach()
foreach(suite IN LISTS regression_suites)
  add_device_suite(${suite} poreweave - ${POREWEAVE_TEST_PYTHON} -B ${PROJECT_SOURCE_DIR}/tests/${suite}.py)
endforeach()
foreach(study IN LISTS POREWEAVE_STUDIES)
  add_device_suite(${study} case_${study} --quick BIN/case_${study} --quick --device cuda --out ${study}_out)
endforeach()
if(POREWEAVE_HAS_MPI)
  set_tests_properties(standin/gpu/app/ranks PROPERTIES PROCESSORS 2)
endif()
# `./dev test` runs one suite of each kind on the stand-in, and leaves the others to the long tests.
get_property(slow DIRECTORY PROPERTY TESTS)
list(FILTER slow INCLUDE REGEX "^standin/gpu/")
list(FILTER slow EXCLUDE REGEX "/(agreement|steady|upscale|hybrid|transfer)$")
set_tests_properties(${slow} PROPERTIES LABELS long)
find_program(COMPUTE_SANITIZER compute-sanitizer HINTS ${CUDAToolkit_BIN_DIR})
if(NOT COMPUTE_SANITIZER)
  set(COMPUTE_SANITIZER compute-sanitizer) # it may be on the PATH where the tests run
endif()
foreach(tool memcheck initcheck)
  set(checked ${COMPUTE_SANITIZER} --tool ${tool} --error-exitcode 1 --target-processes all)
  add_device_test(${tool}_agreement ${checked} $<TARGET_FILE:${program_of_gpu/agreement}>
                  --filenames-as-tags "[#agreement]")
  add_device_test(${tool}_examples ${checked} ${POREWEAVE_TEST_PYTHON} -B ${PROJECT_SOURCE_DIR}/tests/cases/examples.py)
endforeach()

if(POREWEAVE_HAS_CUDA)
  add_library(nvtx_recorder MODULE nvtx_recorder.cpp)
  target_include_directories(nvtx_recorder SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  add_program_test(nvcc/ranges gpu/ranges.py NVTX_INJECTION64_PATH=$<TARGET_FILE:nvtx_recorder>)
  add_program_test(nvcc/kernel_report gpu/kernel_report.py)
endif()
