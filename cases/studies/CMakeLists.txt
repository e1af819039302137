embed(cases/studies/case_files.hpp
  bimolecular.toml blob.toml calcite.toml gaussian_hill.toml homogeneous.toml sine.toml transfer.toml)

add_library(poreweave_study STATIC figures.cpp study.cpp)
target_include_directories(poreweave_study PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/embedded)
target_compile_options(poreweave_study PRIVATE -O1)
target_link_libraries(poreweave_study PUBLIC poreweave_command_line poreweave_simulation)

set(studies bimolecular calcite entropic_boundaries gaussian_hill h_theorem homogeneous transfer)
set(POREWEAVE_STUDIES ${studies} CACHE INTERNAL "")
foreach(study IN LISTS studies)
  add_library(study_${study} OBJECT ${study}.cpp) # the tests link it again, with a stand-in for CUDA
  target_compile_options(study_${study} PRIVATE -O1)
  target_link_libraries(study_${study} PUBLIC poreweave_study)
  add_program(case_${study} "" study_${study} poreweave_study)
endforeach()
