// A steady flux through an image's pores, of fluid or of solute.
#pragma once

#include "numerics/voxel/pore_graph.hpp"

namespace poreweave {

/// In units of the cell and the viscosity or diffusivity, down a unit mean gradient along `axis`.
struct PoreFlux {
  /// A face between two pores, or on an end of the image.
  struct Face : PoreFace {
    double outflow = 0;
  };

  int axis = 0;
  FaceFlows<float> flows;
  std::vector<float> potential;  // by node and ghost: less the mean gradient's, so 0 at both ends
  bool is_reversed = false;      // then `flows` run up the potential

  /// Turns it round, so that it enters at the upper end.
  void reverse() {
    is_reversed = !is_reversed;
    for (float& flow : flows.values) flow = -flow;
  }
  /// The sign of its direction along the axis.
  [[nodiscard]] double downstream() const { return is_reversed ? -1 : 1; }
  [[nodiscard]] int inlet_side() const { return 2 * axis + (is_reversed ? 1 : 0); }
  /// What enters a pore from that side.
  [[nodiscard]] double inflow(const Topology& topology, int node, const Index3& site) const {
    return topology.touches(site, inlet_side()) ? -flows(node, inlet_side() ^ 1) : 0;
  }

  template <class Visit>
  void for_each_face(const Topology& topology, int node, const Index3& site,
                     const Visit& visit) const {
    poreweave::for_each_face(topology, node, site, [&](const PoreFace& face) {
      if (face.other >= 0 || face.axis() == axis) visit(Face{face, flows(node, face.direction)});
    });
  }

  /// The fall of the whole potential from a node to what is beyond its face.
  [[nodiscard]] double drop(int node, const Face& face) const {
    const double slope = face.axis() == axis ? face.sign() : 0;
    return face.other >= 0 ? slope + potential[node] - potential[face.other]
                           : slope / 2 + potential[node];
  }
  /// The flux at a pore's centre: the mean over its two faces along each axis.
  [[nodiscard]] Point at(const Topology& topology, int node, const Index3& site) const {
    Point flux;
    for_each_face(topology, node, site,
                  [&](const Face& face) { flux[face.axis()] += face.sign() * face.outflow / 2; });
    return flux;
  }
};

}  // namespace poreweave
