// How a lattice meets the rest of the problem: its open faces, and its flux interface.
#pragma once

#include "core/grid/topology.hpp"
#include "core/subdomain/boundary_kinds.hpp"
#include "core/subdomain/interface.hpp"
#include "core/subdomain/overlap_geometry.hpp"
#include "numerics/lbm/entropic_boundary.hpp"
#include "numerics/lbm/passes.hpp"

namespace poreweave {

struct BoundaryFaces {
  std::vector<double> weights;  // by node: the cells that it owns, at most 1

  std::vector<BoundaryNode> nodes;
  /// Their data run: Dirichlet points, loads, then the outer faces side by side.
  std::vector<OpenFace> faces;
  std::vector<double> load_areas;            // by load: owned, in cell faces
  std::vector<double> outer_areas;           // by outer open face: owned, in cell faces
  std::array<std::size_t, 7> first_outer{};  // by side
  /// By side: all its outer faces, in the user's units. If the side is open they match the above.
  std::array<std::vector<SurfacePoint>, 6> surfaces;

  std::vector<InterfaceLink> interface_links;  // in the order of the nodes, as are `nodes`
  std::vector<double> interface_weights;  // the owned mass gained for a unit of population carried

  CouplingMesh coupling_mesh;

  [[nodiscard]] std::size_t interface_faces() const {
    return coupling_mesh.dirichlet_points.size() + coupling_mesh.loads;
  }
};

/// Throws InputError for an overlap that is too thin.
BoundaryFaces find_boundary_faces(const Topology& topology, const BoundaryKinds& kinds,
                                  const std::string& origin, const OverlapGeometry& overlap);

/// By interface link: the flow rate out of the coarse side. `links` are as in SolvedFlow.
std::vector<double> interface_flows(const Topology& topology, const BoundaryFaces& boundary_faces,
                                    std::span<const double> links);

}  // namespace poreweave
