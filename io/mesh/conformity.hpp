// Cells must meet facet to facet, on shared nodes. Where they do not, a solver sees a wall.
#pragma once

#include "io/mesh/elements.hpp"

namespace poreweave {

/// Joins coincident nodes as the request says, and returns the facets that are then on the
/// boundary. Throws InputError for cells that overlap, or that touch with nodes that do not match.
/// `tags` are the cells' numbers in the file.
std::vector<Facet> make_conforming(Mesh& mesh, std::span<const std::size_t> tags,
                                   const MeshRequest& request, std::vector<std::string>& notes);

}  // namespace poreweave
