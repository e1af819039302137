# An installed program. It holds the solver itself, since the library exports no internals.
function(add_program name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE ${ARGN} poreweave_simulation poreweave_gpu)
  target_compile_options(${name} PRIVATE -O1)
  install(TARGETS ${name})
endfunction()
