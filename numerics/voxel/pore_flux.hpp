// A steady flux through an image's pores, of fluid or of solute.
#pragma once

#include "core/grid/topology.hpp"

namespace poreweave {

/// In units of the cell and the viscosity or diffusivity, down a unit mean gradient along `axis`.
struct PoreFlux {
  /// A face of a pore that something crosses.
  struct Face {
    int direction = 0;
    int other = 0;  // -1 at an end of the image
    double outflow = 0;

    [[nodiscard]] int axis() const { return direction / 2; }
    [[nodiscard]] double sign() const { return direction % 2 == 0 ? 1 : -1; }
  };

  int axis = 0;
  // By node and ghost.
  std::array<std::vector<float>, 3> upper;  // through the upper face along each axis
  std::vector<float> potential;             // less the mean gradient's; 0 at both ends
  std::vector<float> inlet;                 // by node: through its face on the lower end

  template <class Visit>
  void for_each_face(const Topology& topology, int node, const Index3& site,
                     const Visit& visit) const {
    for (int direction = 0; direction < 2 * topology.grid().dimension; ++direction) {
      const int other = topology.node_at(stepped(site, direction));
      if (other < 0 && (direction / 2 != axis || !topology.touches(site, direction ^ 1))) continue;
      const std::vector<float>& flows = upper[direction / 2];
      visit(Face{direction, other,
                 direction % 2 == 0 ? flows[node]
                 : other >= 0       ? -flows[other]
                                    : -inlet[node]});
    }
  }

  /// The fall of the whole potential from a node to what is beyond its face.
  [[nodiscard]] double drop(int node, const Face& face) const {
    const double slope = face.axis() == axis ? face.sign() : 0;
    return face.other >= 0 ? slope + potential[node] - potential[face.other]
                           : slope / 2 + potential[node];
  }
  /// The mean over a pore's faces.
  [[nodiscard]] Point at(const Topology& topology, int node, const Index3& site) const {
    Point flux;
    for_each_face(topology, node, site,
                  [&](const Face& face) { flux[face.axis()] += face.sign() * face.outflow / 2; });
    return flux;
  }
};

}  // namespace poreweave
