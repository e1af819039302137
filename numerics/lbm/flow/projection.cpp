#include "numerics/lbm/flow/projection.hpp"

#include <numeric>

#include "numerics/fv/voxel_laplacian.hpp"

namespace poreweave {
namespace {

// Against a link's 1. The lattice has the flow through its faces right, so they hardly give.
constexpr double face_conductance = 1e-4;

double face_weight(const FaceCondition& condition) {
  return condition.kind == FaceCondition::Kind::velocity ? 0 : face_conductance;
}

std::vector<double> diagonal_of(const FlowSetting& setting) {
  std::vector<double> diagonal(setting.topology.nodes());
  for (const FaceCondition& condition : setting.conditions)
    diagonal[condition.node] += condition.area * face_weight(condition);
  return diagonal;
}

}  // namespace

Projection::Projection(const FlowSetting& setting)
    : setting_(setting),
      solver_(voxel_laplacian(setting.topology, diagonal_of(setting))),
      potential_(setting.topology.halo().size()) {}

std::vector<double> Projection::links(const FlowFields& fields, std::span<double> outflows) {
  const Topology& topology = setting_.topology;
  const std::size_t nodes = topology.nodes();
  std::array<std::vector<double>, 3> velocity;
  for (int axis = 0; axis < topology.grid().dimension; ++axis)
    velocity[axis] = topology.halo().filled(fields.velocity[axis]);
  const auto mean = [&](int node, int other, int axis) {
    return (velocity[axis][node] + velocity[axis][other]) / 2;
  };
  std::vector<double> surplus(topology.halo().size());
  double scale = 0;
  for_each_link(topology, [&](int node, int other, int axis, double width) {
    surplus[node] -= width * mean(node, other, axis);
    surplus[other] += width * mean(node, other, axis);
    if (!topology.is_ghost(node)) scale += std::pow(mean(node, other, axis), 2);
  });
  for (std::size_t k = 0; k < outflows.size(); ++k) {
    surplus[setting_.conditions[k].node] -= setting_.conditions[k].area * outflows[k];
    scale += outflows[k] * outflows[k];
  }
  scale = ranks::sum(scale);
  if (scale == 0) std::ranges::fill(potential_, 0);
  solver_.solve(surplus, potential_, 1e-13 * std::sqrt(scale));

  std::vector<double> links(2UL * topology.grid().dimension * nodes);
  const auto link = [&](int direction, std::size_t node) -> double& {
    return links[direction * nodes + node];
  };
  for_each_link(topology, [&](int node, int other, int axis, double /*width*/) {
    const double flow = mean(node, other, axis) + (potential_[node] - potential_[other]);
    if (!topology.is_ghost(node)) link(2 * axis, node) = flow;
    if (!topology.is_ghost(other)) link(2 * axis + 1, other) = -flow;
  });
  // A node on a face is in the middle between its ghost's link and the link inwards.
  const bool on_faces = !topology.grid().voxels;
  for (const BoundaryNode& here : setting_.boundary_faces.nodes) {
    for (int side = 0; side < 6 && on_faces; ++side) {
      if ((here.sides >> side & 1) != 0) link(side ^ 1, here.node) = link(side, here.node);
    }
  }
  for (std::size_t k = 0; k < outflows.size(); ++k) {
    const FaceCondition& condition = setting_.conditions[k];
    outflows[k] += face_weight(condition) * potential_[condition.node];
    link(condition.side ^ 1, condition.node) += (on_faces ? 2 : 1) * outflows[k];
  }
  return links;
}

}  // namespace poreweave
