#include "numerics/upscaling/grid_error.hpp"

#include "core/ranks/collectives.hpp"

namespace poreweave {

// Under a driving force g, a wall half a cell away adds g/8 to each velocity, and the midpoint rule
// g/24 to its mean. That is exact between plates. The edges of the staircase add a term in u²,
// whose factor is fitted to refinements of Berea and Ketton.
double permeability_grid_error(const Topology& topology, const PoreFlux& flow) {
  constexpr double of_edges = 0.2;
  double excess = 0;
  double dissipation = 0;
  topology.for_each_node([&](int node, const Index3& site) {
    flow.for_each_face(topology, node, site, [&](const PoreFlux::Face& face) {
      const double drop = flow.drop(node, face);
      if (face.other < 0) {
        dissipation += face.outflow * drop;
        excess += drop * drop / 3;  // over half a cell
      }
      if (face.other < 0 || face.sign() < 0) return;
      dissipation += face.outflow * drop;
      excess += drop * drop / 6;
      for (int across = 0; across < 2 * topology.grid().dimension; ++across) {
        const Index3 beside = stepped(site, across);
        if (across / 2 != face.axis() &&
            (topology.node_at(beside) < 0) !=
                (topology.node_at(stepped(beside, face.direction)) < 0))
          excess += of_edges * face.outflow * face.outflow;
      }
    });
  });
  return ranks::sum(excess) / ranks::sum(dissipation);
}

}  // namespace poreweave
