// A lattice's pores, joined through their faces.
#pragma once

#include "core/lattice/topology.hpp"
#include "core/potential/multigrid.hpp"

namespace poreweave {

/// Calls `visit(node, other, axis, width)` for the link from each pore to the next along each axis.
/// `width` is in cell faces: less than 1 where the link lies in a side of the box.
template <class Visit>
void for_each_link(const Topology& topology, const Visit& visit) {
  topology.for_each_node([&](int node, const Index3& site) {
    for (int axis = 0; axis < topology.grid().dimension; ++axis) {
      const int other = topology.node_at(stepped(site, 2 * axis));
      if (other >= 0) visit(node, other, axis, topology.link_width(site, axis));
    }
  });
}

/// By node: the lowest node of the cluster that it is in.
std::vector<int> clusters_of(const Topology& topology);

/// Each link conducts by its width. A cluster without `ground` is held at its lowest node.
Conductances pore_network(const Topology& topology, std::vector<double> ground);

/// The pores of an image that carry something along an axis: those joined to both its ends, or,
/// where it is periodic, to their own images further on.
Grid spanning_pores(const Topology& topology, int axis);

}  // namespace poreweave
