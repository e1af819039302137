#include "numerics/lbm/transport/initial_state.hpp"

#include "core/flow/solved_flow.hpp"
#include "core/parallel.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave {
namespace {

/// Per cell. The smaller one-sided slope, so that a jump counts as no gradient.
Point limited_gradient(const Expression& field, const Point& x, double value, const Grid& grid) {
  constexpr double reach = 0.125;  // cells
  Point gradient;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (!field.uses_axis(axis)) continue;
    const Point step = along(axis, reach * grid.spacing);
    const double ahead = field(x + step) - value;
    const double behind = value - field(x - step);
    if (ahead * behind > 0) {
      gradient[axis] = (std::abs(ahead) < std::abs(behind) ? ahead : behind) / reach;
    }
  }
  return gradient;
}

std::array<double, max_directions> node_state(const LatticePlan& plan, std::size_t species,
                                              std::size_t node, const Point& x) {
  const Stencil& stencil = plan.topology.stencil();
  const SpeciesCoefficients& own = plan.coefficients.species[species];
  const auto& flow = plan.coefficients.velocity;
  const double t = plan.start_time;
  const double velocity[3] = {flow[0](x, t), flow[1](x, t), flow[2](x, t)};
  const Point v(velocity[0], velocity[1], velocity[2]);
  const bool given = !plan.concentrations.empty();
  const double value = given ? plan.concentrations[species][node] : own.initial(x);
  const Point gradient =
      given ? Point{} : limited_gradient(own.initial, x, value, plan.topology.grid());
  const double odd_rate = own.rate(x, t);
  const double even_rate = plan.settings.collision == Collision::trt ? 2 - odd_rate : odd_rate;
  const double sum = plan.has_reaction_source(species) ? value : value - own.source(x, t) / 2;

  std::array<double, max_directions> f{};
  f[stencil.moving] = sum;  // the rest direction, if there is one, takes the remainder
  for (int i = 0; i < stencil.moving; ++i) {
    const Direction& direction = stencil.directions[i];
    const auto [even, odd] = equilibrium<double>(direction, velocity, dot(v, v));
    const double along_link =
        dot({1.0 * direction.e[0], 1.0 * direction.e[1], 1.0 * direction.e[2]}, gradient);
    const double along_flow = dot(v, gradient);
    f[i] = (even + odd) * sum - (even * along_link - odd * along_flow) / odd_rate -
           (odd * along_link - even * along_flow) / even_rate;
    if (plan.coefficients.flow && i < 2 * stencil.dimension) {
      const double leaving =
          plan.coefficients.flow_scale *
          plan.coefficients.flow->links[opposite(i) * plan.topology.nodes() + node];
      f[i] += sum * link_equilibrium(0.0, stencil.moving < stencil.size, -leaving);
    }
    f[stencil.moving] -= f[i];
  }
  return f;
}

}  // namespace

template <class Real>
void fill_initial_state(const LatticePlan& plan, std::size_t species, std::span<Real> populations) {
  if (plan.topology.nodes() == 0) return;
  const SpeciesCoefficients& own = plan.coefficients.species[species];
  const bool varies = own.initial.varies_in_space() || own.source.varies_in_space() ||
                      std::ranges::any_of(plan.coefficients.velocity, &Expression::varies_in_space);
  const std::vector<Point> positions = varies ? plan.topology.positions() : std::vector<Point>{};
  const Point centre = plan.topology.grid().bounds.centre();
  const auto uniform = node_state(plan, species, 0, centre);
  const bool by_node = varies || plan.coefficients.flow || !plan.concentrations.empty();
  const int directions = plan.topology.stencil().size;
  const std::size_t stride = stride_of(plan.topology);
  parallel_for(plan.topology.nodes(), 4096, [&](std::size_t node) {
    const auto f =
        by_node ? node_state(plan, species, node, varies ? positions[node] : centre) : uniform;
    for (int i = 0; i < directions; ++i) populations[i * stride + node] = static_cast<Real>(f[i]);
  });
}

template void fill_initial_state(const LatticePlan&, std::size_t, std::span<float>);
template void fill_initial_state(const LatticePlan&, std::size_t, std::span<double>);

}  // namespace poreweave
