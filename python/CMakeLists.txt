# The Python package, in python/ of the build folder, and what a wheel holds.
find_package(Python 3.10 COMPONENTS Interpreter Development.Module)
if(Python_FOUND)
  execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_package(nanobind CONFIG QUIET)
endif()
if(NOT nanobind_FOUND AND SKBUILD)
  message(FATAL_ERROR "Python's headers or nanobind are missing. On Debian or Ubuntu, ./dev packages installs the first.")
elseif(NOT nanobind_FOUND)
  message(STATUS "poreweave: building without the Python package (no nanobind, or no headers of Python)")
  return()
endif()

set(package ${CMAKE_CURRENT_BINARY_DIR}/poreweave)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
nanobind_add_module(poreweave_python NB_SUPPRESS_WARNINGS module.cpp)
set_target_properties(poreweave_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} LINK_DEPENDS ${exports})
set_target_properties(nanobind-static PROPERTIES COMPILE_OPTIONS "-w;-O2;-fno-strict-aliasing"
  EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_definitions(poreweave_python PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
target_link_libraries(poreweave_python PRIVATE poreweave_internals)
target_link_options(poreweave_python PRIVATE LINKER:--version-script=${exports})

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} poreweave/*.py poreweave/*.pyi poreweave/py.typed)
foreach(source IN LISTS sources)
  add_custom_command(OUTPUT ${source} DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${source}
    COMMAND ${CMAKE_COMMAND} -E copy ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${source})
  list(APPEND copies ${CMAKE_CURRENT_BINARY_DIR}/${source})
endforeach()
add_custom_target(poreweave_python_sources DEPENDS ${copies})
add_dependencies(poreweave_python poreweave_python_sources)

# In a wheel, the package's folder is the prefix of the installation.
if(SKBUILD)
  set_target_properties(poreweave_python PROPERTIES INSTALL_RPATH $ORIGIN/${CMAKE_INSTALL_LIBDIR})
  set_target_properties(poreweave_python poreweave poreweave_library PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS poreweave_python LIBRARY DESTINATION . COMPONENT program)
  install(FILES _poreweave_command.py DESTINATION ${SKBUILD_PLATLIB_DIR} COMPONENT program)
endif()
