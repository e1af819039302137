// A lattice's pores, joined through their faces.
#pragma once

#include "core/grid/topology.hpp"
#include "numerics/linalg/laplace_solver.hpp"

namespace poreweave {

/// Calls `visit(node, other, axis, width)` for the link from each pore to the next along each axis.
/// `width` is in cell faces: less than 1 where the link lies in a side of the box. Either end may
/// be a ghost, so a sum over all links counts those whose `node` is not.
template <class Visit>
void for_each_link(const Topology& topology, const Visit& visit) {
  topology.for_each_node_and_ghost([&](int node, const Index3& site) {
    for (int axis = 0; axis < topology.grid().dimension; ++axis) {
      const int other = topology.node_at(stepped(site, 2 * axis));
      if (other >= 0) visit(node, other, axis, topology.link_width(site, axis));
    }
  });
}

/// Each link conducts by its width. A cluster without `diagonal` is held at its lowest node.
GraphLaplacian voxel_laplacian(const Topology& topology, std::vector<double> diagonal);

}  // namespace poreweave
