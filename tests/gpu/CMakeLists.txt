# The product's own CUDA sources, built by the host compiler against a stand-in for the runtime.
set_source_files_properties(${POREWEAVE_GPU_SOURCES} PROPERTIES LANGUAGE CXX)
function(add_standin name)
  add_library(${name} OBJECT standin/devices.cpp standin/memory.cpp standin/streams.cpp ${POREWEAVE_GPU_SOURCES})
  target_include_directories(${name} BEFORE PUBLIC standin/include)
  target_link_options(${name} PUBLIC -rdynamic) # it finds the kernels' names among the exported symbols
  target_link_libraries(${name} PUBLIC poreweave_numerics ${CMAKE_DL_LIBS})
  target_compile_options(${name} PRIVATE ${ARGN} $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
endfunction()

# Guarding the kernels' own variables too would treble the time to build.
add_standin(guarded_standin -O1 -g1 -fsanitize=address -fno-sanitize-address-use-after-scope
            $<$<CXX_COMPILER_ID:GNU>:--param=asan-stack=0>)
target_sources(guarded_standin PRIVATE ${PROJECT_SOURCE_DIR}/numerics/lbm/transport/subdomain.cpp)
target_link_options(guarded_standin PUBLIC -fsanitize=address ${own_copies_first})
set_source_files_properties(${PROJECT_SOURCE_DIR}/gpu/engine.cpp ${PROJECT_SOURCE_DIR}/gpu/fixed_reactions.cu
                            ${PROJECT_SOURCE_DIR}/gpu/general_reactions.cu
                            PROPERTIES COMPILE_OPTIONS -O1) # which builds much faster
add_library(device_agreement OBJECT agreement.cpp)
target_compile_options(device_agreement PRIVATE -O0)
target_link_libraries(device_agreement PUBLIC test_support)
target_link_libraries(unit_tests PRIVATE device_agreement)
add_catch_program(standin_tests devices.cpp faults.cpp orchestration.cpp)
target_compile_options(standin_tests PRIVATE -g1 -fsanitize=address)
target_link_libraries(standin_tests PRIVATE guarded_standin device_agreement)
add_test(NAME standin/agreement COMMAND standin_tests --filenames-as-tags "[#agreement]~[large]")
set_tests_properties(standin/agreement PROPERTIES ENVIRONMENT "OMP_NUM_THREADS=1;OPENBLAS_NUM_THREADS=1")
foreach(suite devices orchestration)
  add_suite(standin/${suite} standin_tests ${suite})
endforeach()

# Several times as fast. The programs are linked with it again, in a folder of their own.
add_standin(standin -O2)
set(standin_bin ${CMAKE_CURRENT_BINARY_DIR}/bin)
function(add_standin_program name)
  add_executable(standin_${name})
  target_link_libraries(standin_${name} PRIVATE standin ${ARGN} poreweave_simulation)
  target_compile_options(standin_${name} PRIVATE -O0)
  set_target_properties(standin_${name} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${standin_bin})
endfunction()
add_standin_program(poreweave poreweave_commands)
target_sources(standin_poreweave PRIVATE standin/environment.cpp)
add_standin_program(unit_tests unit_suites device_agreement test_support)
add_standin_program(counter nlohmann_json::nlohmann_json)
target_sources(standin_counter PRIVATE counter.cpp)
foreach(study IN LISTS POREWEAVE_STUDIES)
  add_standin_program(case_${study} study_${study})
endforeach()

set(on_standin POREWEAVE_STANDIN_BIN=${standin_bin} OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1)
if(POREWEAVE_HAS_CUDA)
  list(APPEND on_standin POREWEAVE_HAS_CUDA=1)
endif()
foreach(suite budgets programs_on_standin)
  add_program_test(standin/${suite} gpu/${suite}.py ${on_standin})
endforeach()
if(POREWEAVE_HAS_MPI)
  target_sources(standin_poreweave PRIVATE standin/mpi.cpp)
  target_link_libraries(standin_poreweave PRIVATE MPI::MPI_CXX)
  add_ranks_test(standin/ranks gpu/ranks.py POREWEAVE_BIN=${standin_bin})
endif()

function(add_fault name report)
  add_test(NAME standin/catches_${name} COMMAND standin_tests ${name})
  set_tests_properties(standin/catches_${name} PROPERTIES PASS_REGULAR_EXPRESSION "${report}")
endfunction()
add_fault(dropped_wait "AddressSanitizer: use-after-poison|pinned buffer changed")
add_fault(dropped_event_wait "unset memory reaches the host")
add_fault(pinned_buffer_reused "pinned buffer changed while its copy was pending")
add_fault(index_out_of_range "AddressSanitizer: heap-buffer-overflow")
add_fault(host_memory_in_kernel "a kernel is given host memory")
add_fault(unset_memory "unset memory reaches the host")
add_fault(device_memory_on_host "AddressSanitizer: use-after-poison")

# On a real device, one at a time. A build without CUDA finds none, and so skips or fails as they do.
function(add_device_test name)
  add_test(NAME gpu/${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/on_device.sh $<TARGET_FILE:poreweave>
           ${PROJECT_SOURCE_DIR}/cases/examples/column.toml ${ARGN})
  set_tests_properties(gpu/${name} PROPERTIES LABELS gpu SKIP_RETURN_CODE 77 RESOURCE_LOCK gpu
                       ENVIRONMENT "POREWEAVE_TEST_DEVICE=cuda;${program_environment}")
endfunction()

# And again on the stand-in: see on_standin.sh. BIN in the command stands for the programs' folder.
function(add_device_suite name smaller)
  list(TRANSFORM ARGN REPLACE "^BIN" ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} OUTPUT_VARIABLE command)
  add_device_test(${name} ${command})
  list(TRANSFORM ARGN REPLACE "^BIN" ${standin_bin} OUTPUT_VARIABLE command)
  add_test(NAME standin/gpu/${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/on_standin.sh ${smaller} ${command}
           WORKING_DIRECTORY ${standin_bin})
  set(environment ${program_environment} ${on_standin} POREWEAVE_BIN=${standin_bin} POREWEAVE_TEST_DEVICE=cuda)
  set_tests_properties(standin/gpu/${name} PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT "${environment}")
endfunction()

foreach(suite agreement ${lattice_suites})
  add_device_suite(${suite} "~[large]" BIN/unit_tests --filenames-as-tags "[#${suite}]")
endforeach()
foreach(suite IN LISTS regression_suites)
  add_device_suite(${suite} - ${POREWEAVE_TEST_PYTHON} -B ${PROJECT_SOURCE_DIR}/tests/${suite}.py)
endforeach()
foreach(study IN LISTS POREWEAVE_STUDIES)
  add_device_suite(${study} --quick BIN/case_${study} --quick --device cuda --out ${study}_out)
endforeach()
if(POREWEAVE_HAS_MPI)
  set_tests_properties(standin/gpu/app/ranks PROPERTIES PROCESSORS 2)
endif()
find_program(COMPUTE_SANITIZER compute-sanitizer HINTS ${CUDAToolkit_BIN_DIR})
foreach(tool memcheck initcheck)
  set(checked ${COMPUTE_SANITIZER} --tool ${tool} --error-exitcode 1)
  add_device_test(${tool}_agreement ${checked} $<TARGET_FILE:unit_tests> --filenames-as-tags "[#agreement]")
  add_device_test(${tool}_examples ${checked} --target-processes all ${POREWEAVE_TEST_PYTHON} -B
                  ${PROJECT_SOURCE_DIR}/tests/cases/examples.py)
endforeach()

if(NOT POREWEAVE_HAS_CUDA)
  return()
endif()

add_library(nvtx_recorder MODULE nvtx_recorder.cpp)
target_include_directories(nvtx_recorder SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
add_program_test(nvcc/ranges gpu/ranges.py NVTX_INJECTION64_PATH=$<TARGET_FILE:nvtx_recorder>)

# The PTX and the assembler's report, for each generation of GPU.
set(reports ${CMAKE_CURRENT_BINARY_DIR}/reports)
file(MAKE_DIRECTORY ${reports})
set(logs)
foreach(generation IN LISTS POREWEAVE_GPU_GENERATIONS)
  set(stem ${reports}/${generation})
  list(APPEND logs ${stem}.log)
  add_custom_command(OUTPUT ${stem}.ptx ${stem}.cubin ${stem}.log DEPFILE ${stem}.d VERBATIM
    COMMAND ${CMAKE_CUDA_COMPILER} -std=c++20 ${POREWEAVE_NVCC_FLAGS} -I${PROJECT_SOURCE_DIR}
            -I${PROJECT_SOURCE_DIR}/include
            -arch=compute_${generation} -ptx -MD -MF ${stem}.d -o ${stem}.ptx
            ${PROJECT_SOURCE_DIR}/gpu/stream_collide.cu
    COMMAND ${CUDAToolkit_BIN_DIR}/ptxas -v -arch=sm_${generation} -o ${stem}.cubin ${stem}.ptx 2> ${stem}.log)
endforeach()
add_custom_target(kernel_reports ALL DEPENDS ${logs})
add_program_test(nvcc/kernel_report gpu/kernel_report.py POREWEAVE_KERNEL_REPORTS=${reports})
