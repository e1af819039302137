#include "numerics/voxel/diffusion.hpp"

#include <numeric>

#include "core/assert.hpp"
#include "numerics/linalg/laplace_solver.hpp"
#include "numerics/voxel/pore_graph.hpp"

namespace poreweave {

namespace {

constexpr double half_cell = 2;  // the conductance from a voxel's centre to an end of the image

PoreFlux flux_of(const Topology& topology, int axis, const std::vector<double>& potential) {
  const auto across = [&](int node, int other, int along) {
    return (along == axis ? 1 : 0) + potential[node] - potential[other];
  };
  PoreFlux flux{axis, face_flows<float>(topology, across), {potential.begin(), potential.end()}};
  topology.for_each_node([&](int node, const Index3& site) {
    if (topology.touches(site, 2 * axis))
      flux.flows(node, 2 * axis + 1) = -static_cast<float>(half_cell * (0.5 - potential[node]));
    if (topology.touches(site, 2 * axis + 1))
      flux.flows(node, 2 * axis) = static_cast<float>(half_cell * (0.5 + potential[node]));
  });
  return flux;
}

}  // namespace

// The unknown is the departure from a unit slope. The conductance comes from the dissipation, whose
// error is the square of the potential's.
double formation_factor(const Topology& topology, int axis, PoreFlux& flux,
                        const LaplaceEngineFactory& make_engine) {
  PW_ASSERT(axis >= 0 && axis < topology.grid().dimension);
  std::vector<double> diagonal(topology.nodes());
  std::vector<double> source(topology.nodes());
  double unit_dissipation = 0;  // the dissipation at a unit slope
  topology.for_each_node([&](int node, const Index3& site) {
    for (int side = 2 * axis; side < 2 * axis + 2; ++side) {
      const bool at_end = topology.touches(site, side);
      diagonal[node] += at_end ? half_cell : 0;
      if (!at_end && topology.node_at(stepped(site, side ^ 1)) < 0) continue;
      source[node] += side % 2 == 0 ? 1 : -1;
      unit_dissipation += 0.5;
    }
  });
  LaplaceSolver solver(pore_laplacian(topology, std::move(diagonal)), make_engine);
  std::vector<double> potential(topology.halo().size());
  unit_dissipation = ranks::sum(unit_dissipation);
  // The residual is cut tenfold a round, until the dissipation has settled. A round that takes no
  // iteration says nothing of that, and counts only once the residual is down to rounding.
  constexpr double first_residual = 1e-5;  // relative to the norm of a unit slope
  constexpr double settled_change = 1e-8;  // relative
  constexpr double rounding_residual = 1e-12;
  double residual = first_residual * std::sqrt(unit_dissipation);
  double dissipation = unit_dissipation;
  for (double before = 0; std::abs(dissipation - before) > settled_change * dissipation;) {
    const int iterations = solver.solve(source, potential, residual);
    residual /= 10;
    if (iterations == 0 && residual > rounding_residual) continue;
    before = dissipation;
    dissipation = 0;
    for_each_link(topology, [&](int node, int other, int along, double /*width*/) {
      if (!topology.is_ghost(node))
        dissipation += std::pow((along == axis ? 1 : 0) + potential[node] - potential[other], 2);
    });
    topology.for_each_node([&](int node, const Index3& site) {
      if (topology.touches(site, 2 * axis))
        dissipation += half_cell * std::pow(0.5 - potential[node], 2);
      if (topology.touches(site, 2 * axis + 1))
        dissipation += half_cell * std::pow(0.5 + potential[node], 2);
    });
    dissipation = ranks::sum(dissipation);
  }
  flux = flux_of(topology, axis, potential);
  return static_cast<double>(product(topology.size())) / dissipation;
}

}  // namespace poreweave
