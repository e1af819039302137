# PhreeqcRM: built from its makers' source package if that is given, or else an installed one.
set(POREWEAVE_PHREEQC_SOURCE "" CACHE FILEPATH "phreeqcrm-0.0.20.tar.gz, which ./dev fetches")
set(POREWEAVE_PHREEQC_OPTIONS -O2 CACHE STRING "How PhreeqcRM is optimised, if it is built here")
set(databases_folder ${CMAKE_INSTALL_DATADIR}/poreweave/databases)
# From the library's folder.
file(RELATIVE_PATH POREWEAVE_PHREEQC_DATABASES
     ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_DATADIR}/poreweave/databases)

function(build_phreeqc)
  file(SHA256 ${POREWEAVE_PHREEQC_SOURCE} digest)
  if(NOT digest STREQUAL 4d165c23c8e1c7223d7d74b82fd1a812431da4ab28ffbd6d4481cd868f9c8623)
    message(FATAL_ERROR "${POREWEAVE_PHREEQC_SOURCE} is not phreeqcrm 0.0.20")
  endif()
  set(source ${PROJECT_BINARY_DIR}/phreeqcrm-0.0.20)
  if(NOT EXISTS ${source}/database)
    file(ARCHIVE_EXTRACT INPUT ${POREWEAVE_PHREEQC_SOURCE} DESTINATION ${PROJECT_BINARY_DIR})
  endif()
  # If it saw that our wheel is being built, it would build its own, and download libraries for that.
  set(is_wheel ${SKBUILD})
  unset(SKBUILD CACHE)
  add_subdirectory(${source} phreeqcrm EXCLUDE_FROM_ALL)
  if(is_wheel)
    set(SKBUILD ${is_wheel} CACHE STRING "Set by scikit-build-core")
  endif()
  get_target_property(headers PhreeqcRM INTERFACE_INCLUDE_DIRECTORIES)
  set_target_properties(PhreeqcRM PROPERTIES
    CXX_STANDARD 14 COMPILE_OPTIONS "-w;${POREWEAVE_PHREEQC_OPTIONS}" EXPORT_COMPILE_COMMANDS OFF
    INTERFACE_SYSTEM_INCLUDE_DIRECTORIES "${headers}")
  target_precompile_headers(PhreeqcRM PRIVATE
    "$<$<COMPILE_LANGUAGE:CXX>:${source}/src/IPhreeqcPhast/IPhreeqc/phreeqcpp/Phreeqc.h>")
  # This file defines the library's mutexes, but only if it has not seen that header.
  set_source_files_properties(${source}/src/IPhreeqcPhast/IPhreeqc/IPhreeqcLib.cpp
    TARGET_DIRECTORY PhreeqcRM PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

  file(GLOB databases ${source}/database/*.dat)
  file(COPY ${databases} DESTINATION ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/${POREWEAVE_PHREEQC_DATABASES})
  install(FILES ${databases} DESTINATION ${databases_folder} COMPONENT program)
  install(FILES ${source}/LICENSE ${source}/doc/NOTICE.TXT DESTINATION ${CMAKE_INSTALL_DOCDIR}/notices/phreeqcrm
          COMPONENT program)
endfunction()

if(POREWEAVE_PHREEQC_SOURCE)
  build_phreeqc()
else()
  find_package(PhreeqcRM QUIET)
endif()
if(NOT TARGET PhreeqcRM::PhreeqcRM)
  message(STATUS "poreweave: building without PhreeqcRM")
endif()
