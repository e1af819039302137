#include "numerics/pore_flow/projection.hpp"

#include "numerics/pore_flow/link_flows.hpp"

namespace poreweave {
namespace {

// The weight of an open face, where a link between pores has 1. The lattice has the flow through
// its faces right, so the projection should hardly change it.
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

Projection::Projection(const FlowSetting& setting, const LaplaceEngineFactory& make_engine)
    : setting_(setting),
      solver_(pore_laplacian(setting.topology, diagonal_of(setting)), make_engine),
      potential_(setting.topology.halo().size()) {}

FaceFlows<double> Projection::links(const FlowFields& fields, std::span<double> outflows) {
  const Topology& topology = setting_.topology;

  std::array<std::vector<double>, 3> velocity;
  for (int axis = 0; axis < topology.grid().dimension; ++axis)
    velocity[axis] = topology.halo().filled(fields.velocity[axis]);
  return links([&](int node, int other,
                   int axis) { return (velocity[axis][node] + velocity[axis][other]) / 2; },
               outflows);
}

FaceFlows<double> Projection::links(const std::function<double(int, int, int)>& speed,
                                    std::span<double> outflows) {
  const Topology& topology = setting_.topology;
  std::vector<double> surplus(topology.halo().size());
  double scale = 0;
  for_each_link(topology, [&](int node, int other, int axis, double width) {
    const double given = speed(node, other, axis);
    surplus[node] -= width * given;
    surplus[other] += width * given;
    if (!topology.is_ghost(node)) scale += given * given;
  });
  for (std::size_t k = 0; k < outflows.size(); ++k) {
    surplus[setting_.conditions[k].node] -= setting_.conditions[k].area * outflows[k];
    scale += outflows[k] * outflows[k];
  }
  scale = ranks::sum(scale);
  if (scale == 0) std::ranges::fill(potential_, 0);
  // Relative to the speeds' norm. Transport needs flows that balance in each pore to rounding.
  constexpr double tolerance = 1e-13;
  solver_.solve(surplus, potential_, tolerance * std::sqrt(scale));

  for (std::size_t k = 0; k < outflows.size(); ++k)
    outflows[k] += face_weight(setting_.conditions[k]) * potential_[setting_.conditions[k].node];
  const auto projected = [&](int node, int other, int axis) {
    return speed(node, other, axis) + (potential_[node] - potential_[other]);
  };
  return link_flows(setting_, projected, outflows);
}

}  // namespace poreweave
