# PhreeqcRM: built from its makers' source package if that is given, or else an installed one.
set(POREWEAVE_PHREEQC_SOURCE "" CACHE FILEPATH "phreeqcrm-0.0.20.tar.gz, which ./dev fetches")
set(POREWEAVE_PHREEQC_OPTIONS -O2 CACHE STRING "How the solvers of PhreeqcRM are optimised, if it is built here")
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
  without_assertions(PhreeqcRM)
  get_target_property(headers PhreeqcRM INTERFACE_INCLUDE_DIRECTORIES)
  set_target_properties(PhreeqcRM PROPERTIES
    CXX_STANDARD 14 COMPILE_OPTIONS "-w;-O1;-fno-semantic-interposition" EXPORT_COMPILE_COMMANDS OFF
    INTERFACE_SYSTEM_INCLUDE_DIRECTORIES "${headers}")

  # Its bindings to C, Fortran and YAML are not needed.
  get_target_property(files PhreeqcRM SOURCES)
  list(FILTER files EXCLUDE REGEX "(RM|BMI|YAML)_interface_|_interface_F|YAMLPhreeqcRM")
  set_target_properties(PhreeqcRM PROPERTIES SOURCES "${files}")
  # Most of its files compile as one, if each gets its own name for the array temp_vopts. The others
  # define macros or constants that would clash, or are the solvers, which gain from optimisation.
  set_target_properties(PhreeqcRM PROPERTIES
    UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 UNITY_BUILD_UNIQUE_ID temp_vopts)
  list(FILTER files INCLUDE REGEX
       "/(cl1|cv[a-z]+|dense|kinetics|model|pitzer|sit|nvector[a-z_]*|phqalloc|smalldense|sundialsmath|CSelectedOutput|IPhreeqcLib)[.]cpp$")
  set_source_files_properties(${files} TARGET_DIRECTORY PhreeqcRM
    PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS "${POREWEAVE_PHREEQC_OPTIONS}")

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
