// How a lattice meets the rest of the problem: its open faces, and its seam with seniors.
#pragma once

#include "core/grid/topology.hpp"
#include "core/problem.hpp"
#include "core/subdomain/subdomain.hpp"
#include "numerics/lbm/entropic_boundary.hpp"
#include "numerics/lbm/passes.hpp"

namespace poreweave {

struct Outline {
  std::vector<double> weights;  // by node: the cells that it owns, at most 1

  std::vector<BoundaryNode> nodes;
  /// Their data run: value points, loads, then the outer faces side by side.
  std::vector<OpenFace> faces;
  std::vector<double> load_areas;            // by load: owned, in cell faces
  std::vector<double> outer_areas;           // by outer open face: owned, in cell faces
  std::array<std::size_t, 7> first_outer{};  // by side
  /// By side: all its outer faces, in the user's units. If the side is open they match the above.
  std::array<std::vector<SurfacePoint>, 6> surfaces;

  std::vector<SeamLink> seam;        // in the order of the nodes, as are `nodes`
  std::vector<double> seam_weights;  // the owned mass gained for a unit of population carried

  Ports ports;

  [[nodiscard]] std::size_t interface_faces() const {
    return ports.value_points.size() + ports.loads;
  }
};

/// Throws InputError for an overlap that is too thin.
Outline trace_outline(const Topology& topology, const Problem& problem,
                      const SubdomainSettings& settings, const Surroundings& surroundings);

/// By seam link: the volume a time out of the senior. `links` are as in SolvedFlow.
std::vector<double> seam_flows(const Topology& topology, const Outline& outline,
                               std::span<const double> links);

}  // namespace poreweave
