embed(cases/studies/case_files.hpp
  bimolecular.toml blob.toml calcite.toml gaussian_hill.toml homogeneous.toml sine.toml transfer.toml)

add_library(poreweave_study STATIC figures.cpp study.cpp)
target_include_directories(poreweave_study PUBLIC ${PROJECT_BINARY_DIR}/embedded)
target_link_libraries(poreweave_study PUBLIC poreweave_internals PRIVATE CLI11::CLI11)
target_compile_options(poreweave_study PRIVATE -O0)
precompile(poreweave_study study.hpp)

set(studies bimolecular calcite entropic_boundaries gaussian_hill h_theorem homogeneous transfer)
set(POREWEAVE_STUDIES ${studies} CACHE INTERNAL "")
foreach(study IN LISTS studies)
  add_program(case_${study} ${study}.cpp)
  target_link_libraries(case_${study} PRIVATE poreweave_study)
  share_precompiled(case_${study} poreweave_study)
  install(TARGETS case_${study})
endforeach()
