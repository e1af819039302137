// Gmsh's formats 2.2 and 4.1, as text or binary.
#pragma once

#include <string>

#include "core/geometry/mesh.hpp"

namespace poreweave {

/// Cells of the highest dimension make the mesh; those below name its boundaries. A physical
/// group without a name goes by its number. Throws InputError, naming `origin` and the line.
Mesh parse_gmsh(std::string bytes, const std::string& origin);

}  // namespace poreweave
