add_library(poreweave_io STATIC
  case/boundaries.cpp
  case/document.cpp
  case/entry.cpp
  case/lattice_subdomain.cpp
  case/mesh_subdomain.cpp
  case/read_case.cpp
  files.cpp
  image/image.cpp
  image/png.cpp
  image/tiff.cpp
  mesh/gmsh.cpp
  mesh/gmsh_elements.cpp
  output/frames.cpp
  output/history.cpp
  output/progress.cpp
  output/summary.cpp
  output/vtk.cpp
  text.cpp)
target_link_libraries(poreweave_io
  PUBLIC poreweave_core
  PRIVATE tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json TIFF::TIFF PNG::PNG ZLIB::ZLIB
          Threads::Threads)
