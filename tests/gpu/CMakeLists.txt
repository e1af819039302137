# The product's own CUDA sources, built by the host compiler against a stand-in for the runtime.
set(device_sources ${POREWEAVE_GPU_SOURCES} ${PROJECT_SOURCE_DIR}/numerics/lbm/transport/subdomain.cpp)
set_source_files_properties(${device_sources} PROPERTIES LANGUAGE CXX COMPILE_OPTIONS -O1)
add_library(device_agreement OBJECT agreement.cpp)
target_compile_options(device_agreement PRIVATE -O0)
target_link_libraries(device_agreement PUBLIC test_support)
add_library(standin OBJECT standin/devices.cpp standin/memory.cpp standin/streams.cpp ${device_sources})
target_include_directories(standin BEFORE PUBLIC standin/include)
target_compile_options(standin PUBLIC -fsanitize=address -g1 PRIVATE -O0)
target_link_options(standin PUBLIC -fsanitize=address ${own_copies_first})
target_link_libraries(standin PUBLIC poreweave_numerics)
add_catch_program(standin_tests faults.cpp orchestration.cpp)
target_link_libraries(standin_tests PRIVATE standin device_agreement)
add_suite(standin/agreement standin_tests agreement)
add_suite(standin/orchestration standin_tests orchestration)

if(POREWEAVE_HAS_MPI)
  add_executable(standin_poreweave standin/mpi.cpp)
  target_compile_options(standin_poreweave PRIVATE -O0)
  target_link_libraries(standin_poreweave PRIVATE standin poreweave_commands MPI::MPI_CXX)
  add_ranks_test(standin/ranks gpu/ranks.py)
endif()

function(add_fault name report)
  add_test(NAME standin/catches_${name} COMMAND standin_tests ${name})
  set_tests_properties(standin/catches_${name} PROPERTIES PASS_REGULAR_EXPRESSION "${report}")
endfunction()
add_fault(dropped_wait "AddressSanitizer: use-after-poison|pinned buffer changed")
add_fault(dropped_event_wait "FAILED:.*distance_from_cpu")
add_fault(pinned_buffer_reused "pinned buffer changed while its copy was pending")
add_fault(index_out_of_range "AddressSanitizer: heap-buffer-overflow")
add_fault(host_memory_in_kernel "a kernel is given host memory")
add_fault(device_memory_on_host "AddressSanitizer: use-after-poison")

# On a real device. A build without CUDA finds none, and so skips or fails as they do.
function(add_device_test name)
  add_test(NAME gpu/${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/on_device.sh $<TARGET_FILE:poreweave>
           ${PROJECT_SOURCE_DIR}/cases/examples/column.toml ${ARGN})
  set_tests_properties(gpu/${name} PROPERTIES LABELS gpu SKIP_RETURN_CODE 77
                       ENVIRONMENT "POREWEAVE_TEST_DEVICE=cuda;${program_environment}")
endfunction()
target_link_libraries(unit_tests PRIVATE device_agreement)
set(suite_of $<TARGET_FILE:unit_tests> --filenames-as-tags)
foreach(suite agreement ${lattice_suites})
  add_device_test(${suite} ${suite_of} "[#${suite}]")
endforeach()
foreach(suite IN LISTS regression_suites)
  add_device_test(${suite} ${POREWEAVE_TEST_PYTHON} -B ${PROJECT_SOURCE_DIR}/tests/${suite}.py)
endforeach()
foreach(study IN LISTS POREWEAVE_STUDIES)
  add_device_test(${study} $<TARGET_FILE:case_${study}> --quick --device cuda --out ${study}_out)
endforeach()
find_program(COMPUTE_SANITIZER compute-sanitizer HINTS ${CUDAToolkit_BIN_DIR})
foreach(tool memcheck initcheck)
  set(checked ${COMPUTE_SANITIZER} --tool ${tool} --error-exitcode 1)
  add_device_test(${tool}_agreement ${checked} ${suite_of} "[#agreement]")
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
  add_custom_command(OUTPUT ${stem}.ptx ${stem}.log DEPFILE ${stem}.d VERBATIM
    COMMAND ${CMAKE_CUDA_COMPILER} -std=c++20 ${POREWEAVE_NVCC_FLAGS} -I${PROJECT_SOURCE_DIR}
            -I${PROJECT_SOURCE_DIR}/include
            -arch=compute_${generation} -ptx -MD -MF ${stem}.d -o ${stem}.ptx
            ${PROJECT_SOURCE_DIR}/gpu/stream_collide.cu
    COMMAND ${CUDAToolkit_BIN_DIR}/ptxas -v -arch=sm_${generation} -o /dev/null ${stem}.ptx 2> ${stem}.log)
endforeach()
add_custom_target(kernel_reports ALL DEPENDS ${logs})
add_program_test(nvcc/kernel_report gpu/kernel_report.py POREWEAVE_KERNEL_REPORTS=${reports})
