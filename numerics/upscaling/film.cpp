#include "numerics/upscaling/film.hpp"

namespace poreweave {

double Uptake::film(double immobile_share, double exchange) const {
  if (!(effective > 0)) return 0;
  const auto uptake = [&](double slowed) {
    return slowed * (1 - immobile_share * slowed * surface / (exchange + slowed * surface));
  };
  double low = effective;
  double high = constant;
  for (int halving = 0; halving < 50; ++halving) {
    const double middle = (low + high) / 2;
    (uptake(middle) < effective ? low : high) = middle;
  }
  return std::max(0.0, 1 / high - 1 / constant);
}

// A solute that the walls use up falls as c exp(-λ x), where c has no trend, and has the source
// λ (v_x + λ) c. The solve takes the mean of c in that source.
Uptake wall_uptake(const RockFlow& flow, double wall_area) {
  const Topology& topology = flow.topology;
  std::vector<double> sinks(topology.nodes());  // at first the faces on a wall
  double all_faces = 0;
  topology.for_each_node([&](int node, const Index3& site) {
    for (int side = 0; side < 2 * topology.grid().dimension; ++side)
      sinks[node] +=
          topology.touches(site, side) || topology.node_at(stepped(site, side ^ 1)) >= 0 ? 0 : 1;
    all_faces += sinks[node];
  });
  const double face_area = std::min(1.0, wall_area / ranks::sum(all_faces));
  const auto [pores, faces] = flow.sum_over_rock(
      [&](int node, const Index3& /*site*/) { return std::array{1.0, sinks[node]}; });
  if (faces == 0) return {};
  Uptake uptake{face_area * faces / pores};
  uptake.constant = 2 * uptake.surface;  // between plates the film is a quarter of the gap
  const double guessed_rate = uptake.surface * uptake.constant / 2;
  const double decay = std::sqrt(flow.speed() * flow.speed() / 4 + guessed_rate) - flow.speed() / 2;
  const auto supply = [&](int node, const Index3& site) {
    return flow.advance(node, site) + decay;
  };
  std::vector<double> source(topology.nodes());
  topology.for_each_node([&](int node, const Index3& site) {
    // As on a lattice's link, the solute diffuses over half a cell to the wall.
    sinks[node] *= face_area / (1 / uptake.constant + face_area / 2);
    source[node] = decay * supply(node, site) + flow.inflow(node, site);
  });
  std::vector<double> c(topology.nodes(), 1);
  flow.transport(false).solve(sinks, source, c);
  const auto [taken, weighted, weights] = flow.sum_over_rock([&](int node, const Index3& site) {
    return std::array{sinks[node] * c[node], supply(node, site) * c[node], supply(node, site)};
  });
  uptake.effective = std::min(uptake.constant, taken * weights / (face_area * faces * weighted));
  return uptake;
}

}  // namespace poreweave
