# SuiteSparse before version 7 ships no CMake files. Defines SuiteSparse::Solvers.
find_path(SuiteSparse_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse)
find_library(SuiteSparse_CHOLMOD cholmod)
find_library(SuiteSparse_UMFPACK umfpack)
find_library(SuiteSparse_CONFIG suitesparseconfig)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(SuiteSparse
  REQUIRED_VARS SuiteSparse_CHOLMOD SuiteSparse_UMFPACK SuiteSparse_CONFIG SuiteSparse_INCLUDE_DIR)

if(SuiteSparse_FOUND AND NOT TARGET SuiteSparse::Solvers)
  add_library(SuiteSparse::Solvers INTERFACE IMPORTED)
  target_include_directories(SuiteSparse::Solvers INTERFACE ${SuiteSparse_INCLUDE_DIR})
  target_link_libraries(SuiteSparse::Solvers
    INTERFACE ${SuiteSparse_CHOLMOD} ${SuiteSparse_UMFPACK} ${SuiteSparse_CONFIG})
endif()
