// A mesh from a file of Gmsh's or of VTK's.
#pragma once

#include <filesystem>

#include "io/mesh/elements.hpp"

namespace poreweave {

/// `bytes` are those of `file`. Throws InputError, which for another format says how to convert it.
Mesh read_mesh(std::string bytes, const std::filesystem::path& file, const MeshRequest& request,
               std::vector<std::string>& notes);

}  // namespace poreweave
