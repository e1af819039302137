#include "simulation/flow/domain_flow.hpp"

#include <numeric>

namespace poreweave {
namespace {

/// The axis whose two sides are the only boundaries that water may cross.
std::optional<int> only_open_axis(const FlowProblem& flow, int dimension) {
  std::vector<int> open;
  for (int k = 0; k < std::ssize(flow.boundaries); ++k) {
    const FlowBoundary& boundary = flow.boundaries[k];
    const bool is_undriven_period =
        boundary.kind == BoundaryKind::periodic &&
        boundary.pressure.value_or(0)() == flow.boundaries[k ^ 1].pressure.value_or(0)();
    if (is_undriven_period) continue;
    if (boundary.pressure || boundary.velocity || boundary.well || boundary.recharge ||
        boundary.kind == BoundaryKind::periodic)
      open.push_back(k);
  }
  if (open.size() != 2 || open[1] != (open[0] ^ 1) || open[1] >= 2 * dimension) return std::nullopt;
  return open[0] / 2;
}

/// The flux-weighted mean pressure on a side. In an image it is that of the outermost voxels.
double weighted_pressure(const RunState& run, int side) {
  std::array<double, 2> sums{};
  const auto add = [&](double rate, double pressure) {
    sums[0] += rate * pressure;
    sums[1] += rate;
  };
  const double position = side_position(bounds_of(run.subdomains), side);
  for (const SubdomainState& state : run.subdomains) {
    const SolvedFlow& flow = *state.flow;
    if (!flow.leaving.empty()) {
      for (const auto& [unknown, rate] : flow.leaving[side])
        add(rate, flow.fields.pressure[unknown]);
    }
    if (!state.resolves_pores ||
        std::abs(side_position(state.region->bounds(), side) - position) > state.spacing / 2)
      continue;
    const Topology topology = state.lattice()->topology();
    const double cell_face = topology.grid().cell_volume() / state.spacing;
    topology.for_each_node([&](int node, const Index3& site) {
      if (topology.touches(site, side))
        add(cell_face * topology.link_width(site, side / 2) * side_normal(side)[side / 2] *
                flow.fields.velocity[side / 2][node],
            flow.fields.pressure[node]);
    });
  }
  ranks::sum_in_place(sums);
  return sums[0] / sums[1];
}

double side_pressure(const RunState& run, int side) {
  const auto& boundaries = run.flow->boundaries;
  const FlowBoundary& own = boundaries[side];
  if (own.flow_rate) {
    return run.flow_pressures
        .boundaries[std::count_if(boundaries.begin(), boundaries.begin() + side,
                                  [](const FlowBoundary& it) { return it.flow_rate.has_value(); })];
  }
  const bool is_uniform = own.pressure ? own.pressure->is_constant() : !own.velocity;
  return is_uniform ? own.pressure.value_or(0)() : weighted_pressure(run, side);
}

}  // namespace

double mean_square_pore_speed(const RunState& run) {
  double squares = 0;  // the integral of v² over the water
  double water = 0;
  for (const SubdomainState& state : run.subdomains) {
    const FlowFields& fields = state.flow->fields;
    double sum = 0;
    for (const std::vector<double>& along : fields.velocity)
      sum += std::inner_product(along.begin(), along.end(), along.begin(), 0.0);
    const auto nodes = static_cast<double>(ranks::sum(fields.pressure.size()));
    const double mean = ranks::sum(sum) / std::max(1.0, nodes);
    const MeshState* mesh = state.mesh();
    const double porosity =
        mesh != nullptr ? mesh->material.mean_waters(mesh->region->mesh()).total() : 1;
    const double volume = mesh != nullptr ? porosity * mesh->region->measure()
                                          : nodes * state.lattice()->grid->cell_volume();
    squares += volume * mean / (porosity * porosity);
    water += volume;
  }
  return squares / water;
}

std::optional<double> domain_permeability(const RunState& run) {
  const std::optional<int> axis =
      run.flow && run.volume ? only_open_axis(*run.flow, run.subdomains[0].region->mesh().dimension)
                             : std::nullopt;
  if (!axis) return std::nullopt;
  if (!run.subdomains[0].flow) return NAN;
  double rate = 0;
  for (const SubdomainState& state : run.subdomains) rate += state.flow->fluid_rates[2 * *axis + 1];
  const double drop = side_pressure(run, 2 * *axis) - side_pressure(run, 2 * *axis + 1);
  const double length = bounds_of(run.subdomains).size()[*axis];
  return drop != 0 ? run.flow->viscosity * rate * length * length / (*run.volume * drop) : NAN;
}

}  // namespace poreweave
