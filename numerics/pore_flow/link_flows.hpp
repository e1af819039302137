// The flows over a lattice's links, as transport takes them; see SolvedFlow::links.
#pragma once

#include "numerics/pore_flow/face_conditions.hpp"
#include "numerics/voxel/pore_graph.hpp"

namespace poreweave {

/// `speed(node, other, axis)` is that from a node to the next along the axis, and `outflows` are
/// the speeds out of the open faces, by datum.
template <class Real = double, class Speed>
FaceFlows<Real> link_flows(const FlowSetting& setting, const Speed& speed,
                           std::span<const double> outflows) {
  const Topology& topology = setting.topology;
  PW_ASSERT(outflows.size() == setting.conditions.size());
  FaceFlows<Real> links = face_flows<Real>(topology, speed);
  // A node on a face is in the middle between its ghost's link and the link inwards.
  const bool on_faces = !topology.grid().voxels;
  for (const BoundaryNode& here : setting.boundary_faces.nodes) {
    for (int side = 0; side < 6 && on_faces; ++side) {
      if ((here.sides >> side & 1) != 0) links(here.node, side ^ 1) = links(here.node, side);
    }
  }
  for (std::size_t k = 0; k < outflows.size(); ++k) {
    const FaceCondition& condition = setting.conditions[k];
    links(condition.node, condition.side ^ 1) +=
        static_cast<Real>((on_faces ? 2 : 1) * outflows[k]);
  }
  return links;
}

}  // namespace poreweave
