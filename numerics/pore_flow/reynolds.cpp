#include "numerics/pore_flow/reynolds.hpp"

namespace poreweave {

double reynolds_number(const FlowSetting& setting, const FlowFields& fields) {
  const Topology& topology = setting.topology;
  const Grid& grid = topology.grid();
  double speeds = 0;
  double squares = 0;
  topology.for_each_node([&](int node, const Index3& /*site*/) {
    Point velocity;
    for (int axis = 0; axis < grid.dimension; ++axis) velocity[axis] = fields.velocity[axis][node];
    speeds += norm(velocity);
    squares += dot(velocity, velocity);
  });

  speeds = ranks::sum(speeds);
  squares = ranks::sum(squares);
  const double gap =
      std::min(2 * grid.spacing * hydraulic_radius(setting), std::ranges::max(grid.bounds.size()));
  return speeds > 0 ? setting.problem.density * squares / speeds * gap / setting.problem.viscosity
                    : 0;
}

}  // namespace poreweave
