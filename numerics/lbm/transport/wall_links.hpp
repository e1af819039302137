// The links into a lattice's solid, with the area of the smooth wall that each stands for.
#pragma once

#include "numerics/lbm/boundary_faces.hpp"
#include "numerics/lbm/transport/reactions.hpp"

namespace poreweave {

/// The area of the smooth wall that a pore's faces on the solid stand for, in cell faces.
double smooth_wall_area(const Topology& topology, const Index3& site);

/// This rank's links into the solid, in the order of the nodes. Their areas count only what the
/// lattice owns.
std::vector<WallLink> find_wall_links(const Topology& topology,
                                      const BoundaryFaces& boundary_faces);

}  // namespace poreweave
