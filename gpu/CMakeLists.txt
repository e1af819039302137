# nvcc reads a file once for each architecture, so only kernels are in .cu files.
set(sources algorithms.cu allocator.cpp devices.cpp engine.cpp fixed_reactions.cu general_reactions.cu
            linear_solvers.cu memory.cpp passes.cu pool.cpp short_links.cpp stokes.cu stream_collide.cu)
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(POREWEAVE_GPU_SOURCES ${sources} PARENT_SCOPE) # the tests build them again, for a stand-in

if(POREWEAVE_HAS_CUDA)
  add_part(poreweave_gpu ${sources})
  list(JOIN warnings "," host_warnings)
  set(flags ${POREWEAVE_NVCC_FLAGS} -Xcompiler=${host_warnings})
  if(POREWEAVE_WERROR)
    list(APPEND flags -Werror=all-warnings)
  endif()
  target_compile_options(poreweave_gpu PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${flags}>")
  target_link_libraries(poreweave_gpu PRIVATE CUDA::cudart_static)
  list(FILTER sources INCLUDE REGEX "[.]cpp$")
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP host)
  compile_by_groups(poreweave_gpu)
  optimise_loops(poreweave_gpu)
else()
  add_part(poreweave_gpu absent.cpp)
endif()
target_link_libraries(poreweave_gpu PUBLIC poreweave_numerics)
