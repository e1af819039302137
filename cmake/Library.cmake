# The one shared library that holds the solver, and the programs that use it.
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${CMAKE_INSTALL_LIBDIR})
# A program is linked again only when its own code changes, or a header that it includes.
set(CMAKE_LINK_DEPENDS_NO_SHARED ON)

# add_part(NAME SOURCE...): objects of the library.
function(add_part name)
  add_library(${name} OBJECT ${ARGN})
  set_property(GLOBAL APPEND PROPERTY POREWEAVE_PARTS ${name})
endfunction()

# A shared library calls its own functions directly. Otherwise a test's unoptimised copy of a
# template would take the place of the library's.
function(bind_functions_locally target)
  target_link_options(${target} PRIVATE LINKER:-Bsymbolic-functions)
endfunction()

# Once all parts have been added. Programs of the project link poreweave_internals, and others
# poreweave::poreweave.
function(link_library)
  add_library(poreweave_library SHARED)
  add_library(poreweave::poreweave ALIAS poreweave_library)
  set_target_properties(poreweave_library PROPERTIES OUTPUT_NAME poreweave EXPORT_NAME poreweave SOVERSION 1)
  target_compile_features(poreweave_library INTERFACE cxx_std_17)
  target_include_directories(poreweave_library INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

  # The linker keeps the first copy of each template. The lower layers' are the most optimised,
  # and the vector kernels' may hold instructions that a processor lacks.
  get_property(parts GLOBAL PROPERTY POREWEAVE_PARTS)
  get_property(kernel_sets GLOBAL PROPERTY POREWEAVE_KERNEL_SETS)
  list(APPEND parts ${kernel_sets})
  target_link_libraries(poreweave_library PRIVATE ${parts})
  set(POREWEAVE_PARTS ${parts} PARENT_SCOPE)

  set(exports ${PROJECT_BINARY_DIR}/exports.map)
  configure_file(${PROJECT_SOURCE_DIR}/simulation/library/exports.map ${exports} @ONLY)
  set_target_properties(poreweave_library PROPERTIES LINK_DEPENDS ${exports})
  target_link_options(poreweave_library PRIVATE LINKER:--version-script=${exports} LINKER:--no-undefined)
  bind_functions_locally(poreweave_library)
  # But for those of gpu/devices.hpp, which a library that is loaded first may replace.
  foreach(function 6survey 4open 7engines 16memory_bandwidth)
    target_link_options(poreweave_library PRIVATE LINKER:--export-dynamic-symbol=_ZN9poreweave3gpu${function}*)
  endforeach()

  add_library(poreweave_internals INTERFACE)
  target_link_libraries(poreweave_internals INTERFACE poreweave_library poreweave_headers)
endfunction()

# add_program(NAME SOURCE...): once installed, it finds the library wherever the two are moved.
function(add_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE poreweave_internals)
  target_compile_options(${name} PRIVATE -O0) # all the work is in the library
  file(RELATIVE_PATH to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_property(TARGET ${name} APPEND PROPERTY INSTALL_RPATH $ORIGIN/${to_library})
endfunction()
