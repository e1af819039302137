add_library(poreweave_io STATIC
  case/boundaries.cpp
  case/aquifer.cpp
  case/comparisons.cpp
  case/document.cpp
  case/entry.cpp
  case/gridded_field.cpp
  case/image.cpp
  case/lattice_subdomain.cpp
  case/medium.cpp
  case/mesh_subdomain.cpp
  case/mode.cpp
  case/phreeqc.cpp
  case/reaction_units.cpp
  case/reactions.cpp
  case/read_case.cpp
  case/rock.cpp
  case/series.cpp
  case/species.cpp
  case/syntax.cpp
  checkpoint/file.cpp
  checkpoint/format.cpp
  csv.cpp
  files.cpp
  image/array.cpp
  image/bmp.cpp
  image/hdf5.cpp
  image/image.cpp
  image/image_file.cpp
  image/masks.cpp
  image/metaimage.cpp
  image/minerals.cpp
  image/nifti.cpp
  image/nrrd.cpp
  image/numpy.cpp
  image/open_image.cpp
  image/otsu.cpp
  image/png.cpp
  image/raw.cpp
  image/resample.cpp
  image/sample.cpp
  image/sample_type.cpp
  image/segment.cpp
  image/series.cpp
  image/tiff.cpp
  image/tiff_description.cpp
  image/tiff_file.cpp
  image/voxel_edge.cpp
  mesh/conformity.cpp
  mesh/gmsh.cpp
  mesh/elements.cpp
  mesh/read_mesh.cpp
  mesh/vtk_arrays.cpp
  mesh/vtu.cpp
  output/folder.cpp
  output/frames.cpp
  output/history.cpp
  output/progress.cpp
  output/recorder.cpp
  output/summary.cpp
  output/vtk.cpp
  report/pictures.cpp
  report/raster.cpp
  report/report.cpp
  text.cpp
  units.cpp
  upscale_cache.cpp
  upscale_summary.cpp)
target_link_libraries(poreweave_io
  PUBLIC poreweave_core
  PRIVATE poreweave_phreeqc tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json poreweave_formats
          Threads::Threads)
compile_together(poreweave_io)
embed(io/report/page.hpp report/page.html report/page.css report/figures.js report/charts.js
      report/fields.js report/page.js)
target_include_directories(poreweave_io PRIVATE ${PROJECT_BINARY_DIR}/embedded)
optimise_little(poreweave_io) # its time goes to zlib

# What the programs share, and the library does without.
add_library(poreweave_command_line STATIC command_line/program.cpp)
target_compile_definitions(poreweave_command_line PRIVATE POREWEAVE_VERSION="${PROJECT_VERSION}")
optimise_little(poreweave_command_line)
target_link_libraries(poreweave_command_line PUBLIC poreweave_io CLI11::CLI11)
