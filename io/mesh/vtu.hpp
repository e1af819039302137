// VTK's unstructured grids, in XML.
#pragma once

#include "io/mesh/elements.hpp"

namespace poreweave {

/// An array of whole numbers by cell gives the groups. Throws InputError.
MeshContent parse_vtu(std::string bytes, const MeshRequest& request);

}  // namespace poreweave
