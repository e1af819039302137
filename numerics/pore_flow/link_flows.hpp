// The flows over a lattice's links, as transport takes them; see SolvedFlow::links.
#pragma once

#include "numerics/pore_flow/face_conditions.hpp"
#include "numerics/voxel/pore_graph.hpp"

namespace poreweave {

/// `speed(node, other, axis)` is that from a node to the next along the axis, and `outflows` are
/// the speeds out of the open faces, by datum.
template <class Speed>
std::vector<double> link_flows(const FlowSetting& setting, const Speed& speed,
                               std::span<const double> outflows) {
  const Topology& topology = setting.topology;
  const std::size_t nodes = topology.nodes();
  std::vector<double> links(2UL * topology.grid().dimension * nodes);
  const auto link = [&](int direction, std::size_t node) -> double& {
    return links[direction * nodes + node];
  };
  for_each_link(topology, [&](int node, int other, int axis, double /*width*/) {
    const double flow = speed(node, other, axis);
    if (!topology.is_ghost(node)) link(2 * axis, node) = flow;
    if (!topology.is_ghost(other)) link(2 * axis + 1, other) = -flow;
  });
  // A node on a face is in the middle between its ghost's link and the link inwards.
  const bool on_faces = !topology.grid().voxels;
  for (const BoundaryNode& here : setting.boundary_faces.nodes) {
    for (int side = 0; side < 6 && on_faces; ++side) {
      if ((here.sides >> side & 1) != 0) link(side ^ 1, here.node) = link(side, here.node);
    }
  }
  for (std::size_t k = 0; k < outflows.size(); ++k) {
    const FaceCondition& condition = setting.conditions[k];
    link(condition.side ^ 1, condition.node) += (on_faces ? 2 : 1) * outflows[k];
  }
  return links;
}

}  // namespace poreweave
