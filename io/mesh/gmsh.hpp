// Gmsh's formats 2.2 and 4.1, as text or binary.
#pragma once

#include <string>

#include "io/mesh/elements.hpp"

namespace poreweave {

/// Throws InputError, naming `origin` and the line.
MeshContent parse_gmsh(std::string bytes, const std::string& origin);

}  // namespace poreweave
